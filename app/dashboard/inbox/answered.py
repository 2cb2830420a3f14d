"""The offer to close the pending votes that the library already answers."""

import random

from flask import Response, render_template, request

from app.dashboard.guard import current_project, needs
from app.dashboard.inbox import bulk
from app.dashboard.inbox.address import InboxView
from app.dashboard.pages import PageBlueprint
from app.errors import Invalid
from app.models.base import db
from app.models.chats import Message
from app.models.feedback import Status
from app.models.review import BulkActionName
from app.services.projects.permissions import Permission
from app.services.review import already_answered, served_answers, vote_rows
from app.services.review.bulk_actions import Choice
from app.services.votes import answer_list
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import NONE, FeedbackFilter

blueprint = PageBlueprint("answered", "/inbox/answered")

_SAMPLE = 6


def _pending(example_id: str | None) -> FeedbackFilter:
    """What is assigned or has a draft is somebody's work, and is left to them."""
    return FeedbackFilter(
        status=Status.PENDING,
        assignee=NONE,
        without_proposal=True,
        already_answered=True,
        answered_by=example_id,
    )


@blueprint.get("")
@needs(Permission.REVIEW)
def offer() -> str:
    """Right after an approval it is about that example, if that has settled anything."""
    project, example_id = current_project(), request.args.get("by")
    is_behind = already_answered.is_behind(project)
    count = vote_queries.count(project, _pending(example_id)) if example_id else 0
    return render_template(
        "inbox/answered_offer.html",
        view=InboxView.from_request(),
        by=example_id if count else None,
        count=count or vote_queries.count(project, _pending(None)),
        is_behind=is_behind,
    )


@blueprint.get("/sample")
@needs(Permission.REVIEW)
def sample() -> str:
    project, example_id = current_project(), request.args.get("by")
    ids = answer_list.vote_ids(project, _pending(example_id))
    drawn = vote_rows.with_ids(random.sample(ids, min(len(ids), 4 * _SAMPLE)))
    answers = list({vote.item_key for vote in drawn})
    shown = random.sample(answers, min(len(answers), _SAMPLE))
    examples = already_answered.examples_of(served_answers.nearest_of_answers(project, shown))
    return render_template(
        "inbox/answered_sample.html",
        view=InboxView.from_request(),
        by=example_id,
        count=len(ids),
        pairs=[(db.session.get(Message, key), each) for key, each in examples.items()],
    )


@blueprint.post("/close")
@needs(Permission.REVIEW)
def close() -> Response:
    ids = answer_list.vote_ids(current_project(), _pending(request.form.get("by") or None))
    if not ids:
        raise Invalid("No pending vote is already answered any more")
    return bulk.run(Choice(BulkActionName.CLOSE), bulk.Selection(ids))
