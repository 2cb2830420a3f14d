"""The commonest vote, stored without the ORM: the first one on a recorded answer.

No other vote and no example bears on it, so its rows can be written whole, in a few statements for
a batch. The rules are those of `votes`, which takes every ballot that is left here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.errors import NotFound
from app.models.base import db
from app.models.chats import Conversation, EndUser, Message
from app.models.feedback import Feedback, Status
from app.models.golden import GoldenExample
from app.models.new_rows import NewRows, insert_plain
from app.models.projects import AnyProject, Project
from app.services.chats.end_users import Directory, Identity, Voter
from app.services.golden import golden_words
from app.services.review import auto_approval
from app.services.votes import inputs as ballots
from app.services.votes import ownership
from app.services.votes import search_index as feedback_words
from app.services.votes.inputs import Ballot, Receipt

_UNTOUCHED_ANSWERS = (
    sa.select(
        *(Message.id, Message.project_id, Message.external_id, Message.conversation_id),
        *(Message.text_state, Message.truncated, Message.question, Message.answer),
        *(Message.agent_id, Message.model, Conversation.owner_id, Conversation.recorded),
        *(EndUser.kind, EndUser.external_id.label("user_id"), EndUser.device_id, EndUser.email),
        *(Project.auto_approve_positive, Project.auto_approve_negative),
    )
    .select_from(Message)
    .join(Project, Project.id == Message.project_id)
    .join(Message.conversation)
    .outerjoin(Conversation.owner)
    .where(
        Message.project_id == sa.bindparam("project"),
        Message.external_id.in_(sa.bindparam("ids")),
        # Webhooks hear of changes from the ORM.
        ~Project.has_webhooks,
        ~sa.exists().where(Feedback.message_id == Message.id),
        ~sa.exists().where(GoldenExample.message_id == Message.id),
    )
)


@dataclass
class _First:
    position: int
    ballot: Ballot
    voter: Voter
    # A row that stands in for the message, its conversation and its project.
    message: Any
    anonymous: bool
    # Null until the voter's row is known.
    voter_id: int | None


def cast(project: AnyProject, waiting: Sequence[Ballot]) -> dict[int, Receipt]:
    """Stores the ballots that it can, and gives their receipts by position."""
    firsts = list(_firsts(project, waiting))
    if not firsts:
        return {}
    _find_voters(project, [first for first in firsts if first.voter_id is None])
    examples = {
        first.message.id: auto_approval.example_columns(first.message, first.ballot.is_negative)
        for first in firsts
        if auto_approval.is_switched_on(first.message, first.ballot.is_negative)
        and auto_approval.can_rest_on(first.message, first.anonymous)
    }
    example_ids = insert_plain(GoldenExample, list(examples.values()), "message_id")
    votes = [_columns(first, example_ids.get(first.message.id)) for first in firsts]
    vote_ids = insert_plain(Feedback, votes, "message_id")
    golden_words.store(
        {example_ids[key]: (each["question"], each["answer"]) for key, each in examples.items()}
    )
    feedback_words.store({vote_ids[f.message.id]: (f.ballot.reason, f.message) for f in firsts})
    return {
        first.position: _receipt(first, vote) for first, vote in zip(firsts, votes, strict=True)
    }


def _firsts(project: AnyProject, waiting: Sequence[Ballot]) -> Iterator[_First]:
    named = {"project": project.id, "ids": [ballot.message_id for ballot in waiting]}
    found = db.session.connection().execute(_UNTOUCHED_ANSWERS, named).all()
    answers: dict[str | None, Any] = {row.external_id: row for row in found}
    for position, ballot in enumerate(waiting):
        # Taken out, because a second ballot on an answer is no first vote.
        message, voter = answers.pop(ballot.message_id, None), ballot.voter
        if message is None or voter is None or ballot.conversation_id:
            continue
        is_owner = voter.identity == Identity(message.kind, message.user_id, message.device_id)
        voter_id = message.owner_id if is_owner else None
        try:
            anonymous = ownership.check(voter, voter_id, message)
        except NotFound:
            continue
        up_to_date = voter.identity.email in (None, message.email)
        yield _First(position, ballot, voter, message, anonymous, voter_id if up_to_date else None)


def _find_voters(project: AnyProject, firsts: list[_First]) -> None:
    if firsts:
        new_rows = NewRows()
        directory = Directory(project, (first.voter.identity for first in firsts), new_rows)
        users = [directory.find_or_add(first.voter.identity) for first in firsts]
        new_rows.store()
        for first, user in zip(firsts, users, strict=True):
            first.voter_id = user.id


def _columns(first: _First, example_id: int | None) -> dict[str, Any]:
    message = first.message
    return ballots.columns(first.ballot, message) | {
        "project_id": message.project_id,
        "message_id": message.id,
        "conversation_id": message.conversation_id,
        "voter_id": first.voter_id,
        "anonymous": first.anonymous,
        "status": Status.AUTO_APPROVED if example_id else Status.PENDING,
        "golden_example_id": example_id,
    }


def _receipt(first: _First, vote: dict[str, Any]) -> Receipt:
    return Receipt(
        id=vote["public_id"],
        message_id=first.ballot.message_id,
        user_id=first.voter.identity.user_id,
        feedback_type=vote["feedback_type"],
        reason=vote["reason"],
        status=vote["status"],
        created_at=vote["created_at"],
        updated_at=vote["updated_at"],
    )
