"""The tenants contract: the team's routes under /manage, and the end user's under /run."""

import math
from dataclasses import replace

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag

from app.api import vote_commits
from app.api.contracts.tenants_schemas import (
    Entry,
    EntryChange,
    EntryList,
    EntryPath,
    EntryQuery,
    ListedEntry,
    NewEntry,
    OneEntry,
    Pagination,
    ProjectPath,
    Success,
)
from app.api.errors import problems
from app.api.guard import (
    current_actor,
    current_project,
    current_voter,
    for_named_voters,
    requires,
    voting_project,
)
from app.api.replies import reply
from app.database.transactions import writing
from app.errors import Forbidden, NotFound
from app.lib import times
from app.lib.limits import MAX_OFFSET
from app.models.feedback import Feedback, Origin
from app.services.chats.end_users import Voter
from app.services.projects.permissions import Permission
from app.services.review import decisions
from app.services.review.vote_rows import VoteRow
from app.services.votes import casting, vote_changes
from app.services.votes import queries as vote_queries
from app.services.votes.inputs import StoredVote, VoteInput
from app.services.webhooks import events

blueprint = APIBlueprint("tenants", __name__, abp_tags=[Tag(name="Tenants")])

_ALL = "/manage/tenants/<tenantId>/projects/<projectId>/feedback"
_ONE = f"{_ALL}/<id>"


def _vote_input(body: NewEntry, voter: Voter | None) -> VoteInput:
    return VoteInput(
        voter=voter,
        feedback_type=body.type,
        origin=Origin.TENANTS,
        reason=body.details,
        message_id=body.messageId,
        conversation_id=body.conversationId,
        may_come_early=True,
    )


def cast_as_voter(given: VoteInput) -> StoredVote:
    try:
        return vote_commits.cast(voting_project(), given)
    except NotFound:
        raise Forbidden("You can give feedback only on your own conversations") from None


def _take_times(vote: Feedback, body: NewEntry | EntryChange) -> None:
    vote.created_at = times.since("createdAt", body.createdAt) or vote.created_at
    vote.updated_at = times.since("updatedAt", body.updatedAt) or vote.updated_at


@blueprint.get(_ALL, responses={200: EntryList, **problems(blueprint)})
@requires(Permission.VIEW)
def list_entries(path: ProjectPath, query: EntryQuery) -> Response:
    """List feedback, newest first."""
    offset = min((query.page - 1) * query.limit, MAX_OFFSET)
    page = vote_queries.page(current_project(), query.filter(), query.limit, offset)
    pages = math.ceil(page.total / query.limit)
    return reply(
        EntryList(
            data=[ListedEntry.of(vote, agentId=vote.agent_id) for vote in page.items],
            pagination=Pagination(
                page=query.page, limit=query.limit, total=page.total, pages=pages
            ),
        )
    )


@blueprint.post(_ALL, responses={201: OneEntry, **problems(blueprint, 422)})
@requires(Permission.MANAGE)
def create_entry(path: ProjectPath, body: NewEntry) -> Response:
    """Add feedback that has no voter. Each call adds a row."""
    project = current_project()
    cast_at = times.since("createdAt", body.createdAt)
    with writing(project):
        given = replace(_vote_input(body, None), public_id=body.id, cast_at=cast_at)
        vote = vote_queries.get(project, casting.cast(project, given).vote.id)
        _take_times(vote, body)
    return reply(OneEntry(data=Entry.of(vote)), 201)


@blueprint.get(_ONE, responses={200: OneEntry, **problems(blueprint, 404)})
@requires(Permission.VIEW)
def get_entry(path: EntryPath) -> Response:
    """Read one vote."""
    return reply(OneEntry(data=Entry.of(vote_queries.get(current_project(), path.id))))


@blueprint.patch(_ONE, responses={200: OneEntry, **problems(blueprint, 404)})
@requires(Permission.MANAGE)
def update_entry(path: EntryPath, body: EntryChange) -> Response:
    """Change the fields that are given. A new type reopens review."""
    actor = current_actor()
    with writing(actor.project), events.announcing(actor.project):
        vote = vote_queries.get(actor.project, path.id)
        has_details = "details" in body.model_fields_set
        if body.type or has_details:
            reason = body.details if has_details else vote.reason
            vote_changes.amend(actor, vote, body.type or vote.feedback_type, reason)
        _take_times(vote, body)
    return reply(OneEntry(data=Entry.of(vote)))


@blueprint.delete(_ONE, responses={200: Success, **problems(blueprint, 404)})
@requires(Permission.MANAGE)
def delete_entry(path: EntryPath) -> Response:
    """Delete feedback for good, with a golden example that rests on it alone."""
    actor = current_actor()
    with writing(actor.project):
        decisions.delete(actor, [VoteRow.of(vote_queries.get(actor.project, path.id))])
    return reply(Success(success=True))


@blueprint.post("/run/v1/feedback", responses={201: OneEntry, **problems(blueprint)})
@for_named_voters
def submit_entry(body: NewEntry) -> Response:
    """Vote on a message or a whole conversation. The body's id and times are ignored."""
    vote = cast_as_voter(_vote_input(body, current_voter()))
    return reply(OneEntry(data=Entry.of_stored(vote)), 201)
