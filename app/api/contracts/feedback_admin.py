"""The team's half of the main contract: reading and deciding."""

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.contracts.feedback_schemas import FeedbackQuery, FeedbackWithContext
from app.api.guard import current_actor, current_project, requires
from app.api.replies import Paged, Paging, reply
from app.database.transactions import writing
from app.lib import text
from app.lib.limits import Label, Reason, Text
from app.models.feedback import Status
from app.services.golden import warnings
from app.services.projects.permissions import Permission
from app.services.review import api_approval, causes, decisions, served_answers
from app.services.review.vote_rows import VoteRow
from app.services.stats import totals
from app.services.votes import queries as vote_queries
from app.services.webhooks import events

blueprint = APIBlueprint(
    "feedback_admin", __name__, url_prefix="/feedback/admin", abp_tags=[Tag(name="Review")]
)

# The contract asks for feedback.manage, so that is the name that a refusal gives.
for_reviewers = requires(Permission.MANAGE, Permission.REVIEW)


class ListQuery(FeedbackQuery, Paging):
    pass


class FeedbackPath(BaseModel):
    feedback_id: str


class FeedbackList(Paged):
    items: list[FeedbackWithContext]


class FeedbackStats(BaseModel):
    total_feedback: int
    positive_count: int
    negative_count: int
    pending_count: int
    auto_approved_count: int
    reviewed_count: int
    dismissed_count: int
    golden_examples_count: int


class Decision(BaseModel):
    cause: Label | None = Field(None, description="One of the project's causes.")


class Resolution(Decision):
    golden_response: Text | None = Field(None, description="Required for negative feedback.")
    question: Text | None = Field(
        None, description="Replaces the user's question. Required for a whole conversation."
    )


class Dismissal(Decision):
    reason: Reason | None = Field(None, description="A note for the team. The voter never sees it.")


class Done(BaseModel):
    message: str
    feedback_id: str


class Decided(Done):
    status: Status


class Resolved(Decided):
    golden_example_id: str
    warnings: list[str] = Field(description="What was superseded, a follow-up, personal data.")


@blueprint.get("/list", responses={200: FeedbackList})
@requires(Permission.VIEW)
def list_feedback(query: ListQuery) -> Response:
    """List feedback, newest first."""
    page = vote_queries.page(current_project(), query.filter(), query.limit, query.offset)
    items = [FeedbackWithContext.in_full(vote) for vote in page.items]
    return reply(FeedbackList(items=items, total=page.total, limit=page.limit, offset=page.offset))


@blueprint.get("/stats", responses={200: FeedbackStats})
@requires(Permission.VIEW)
def get_stats() -> Response:
    """Count feedback by type and status."""
    tally = totals.tally(current_project())
    return reply(
        FeedbackStats(
            total_feedback=tally.total,
            positive_count=tally.positive,
            negative_count=tally.negative,
            golden_examples_count=totals.examples(current_project()),
            **{f"{status}_count": tally.statuses[status] for status in Status},
        )
    )


@blueprint.get("/<feedback_id>", responses={200: FeedbackWithContext})
@requires(Permission.VIEW)
def get_feedback(path: FeedbackPath) -> Response:
    """Read one vote with its question, answer and golden example."""
    return reply(FeedbackWithContext.in_full(vote_queries.get(current_project(), path.feedback_id)))


@blueprint.post("/<feedback_id>/resolve", responses={200: Resolved, 202: Resolved})
@for_reviewers
def resolve_feedback(path: FeedbackPath, body: Resolution) -> Response:
    """Approve an answer as a golden example. With 202 it waits for a second person."""
    actor, near = current_actor(), None
    if text.none_if_blank(body.golden_response) is None:
        vote = vote_queries.get(actor.project, path.feedback_id)
        near = served_answers.nearest(actor.project, vote, body.question)
    with writing(actor.project), events.announcing(actor.project) as log:
        vote = vote_queries.get(actor.project, path.feedback_id)
        cause = causes.checked(actor.project, body.cause)
        example = api_approval.resolve(
            actor, vote, body.golden_response, body.question, cause, near
        )
    waits = example.is_proposal
    return reply(
        Resolved(
            message="It waits for a second person" if waits else "Feedback resolved successfully",
            feedback_id=vote.public_id,
            golden_example_id=example.public_id,
            warnings=warnings.about(actor.project, example, log.losses),
            status=vote.status,
        ),
        202 if waits else 200,
    )


@blueprint.post("/<feedback_id>/dismiss", responses={200: Decided})
@for_reviewers
def dismiss_feedback(path: FeedbackPath, body: Dismissal) -> Response:
    """Set feedback aside without using it."""
    actor = current_actor()
    with writing(actor.project):
        vote = vote_queries.get(actor.project, path.feedback_id)
        cause = causes.checked(actor.project, body.cause)
        decisions.dismiss(actor, [VoteRow.of(vote)], body.reason, cause)
    message = "Feedback dismissed"
    return reply(Decided(message=message, feedback_id=vote.public_id, status=vote.status))


@blueprint.post("/<feedback_id>/restore", responses={200: Decided})
@for_reviewers
def restore_feedback(path: FeedbackPath) -> Response:
    """Return dismissed feedback to the queue."""
    actor = current_actor()
    with writing(actor.project):
        vote = vote_queries.get(actor.project, path.feedback_id)
        decisions.restore(actor, [VoteRow.of(vote)])
    message = "Feedback restored to pending"
    return reply(Decided(message=message, feedback_id=vote.public_id, status=vote.status))


@blueprint.delete("/<feedback_id>", responses={200: Done})
@requires(Permission.MANAGE)
def delete_feedback(path: FeedbackPath) -> Response:
    """Delete feedback for good, with a golden example that rests on it alone."""
    actor = current_actor()
    with writing(actor.project):
        vote = vote_queries.get(actor.project, path.feedback_id)
        decisions.delete(actor, [VoteRow.of(vote)])
    return reply(Done(message="Feedback deleted successfully", feedback_id=path.feedback_id))
