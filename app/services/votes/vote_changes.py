"""Changing and withdrawing votes that are stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Self

import sqlalchemy as sa

from app.database import bulk
from app.lib import text
from app.models.audit import Action
from app.models.base import Condition, db, utc_now
from app.models.chats import Conversation, Message
from app.models.feedback import Feedback, FeedbackType, Origin
from app.models.projects import Project
from app.services.chats import end_users
from app.services.chats.end_users import Identity
from app.services.projects.permissions import Actor
from app.services.review import auto_approval, transitions, vote_rows
from app.services.review.vote_rows import VoteRow
from app.services.votes import vote_search
from app.services.webhooks import events

_OWN_COLUMNS = Feedback.reason, Feedback.origin, Feedback.created_at, Feedback.updated_at


@dataclass(frozen=True, slots=True)
class Existing:
    """A stored vote, with all that its voter can change or is told."""

    row: VoteRow
    reason: str | None
    origin: Origin
    created_at: datetime
    updated_at: datetime
    chat_name: str | None = None

    @staticmethod
    def query(*conditions: Condition) -> sa.Select[Any]:
        query = vote_rows.query(*conditions).outerjoin(Feedback.conversation)
        return query.add_columns(*_OWN_COLUMNS, Conversation.external_id)

    @classmethod
    def load(cls, query: sa.Executable, **values: object) -> list[Self]:
        split = len(vote_rows.COLUMNS)
        rows = bulk.fetch(query, **values)
        return [cls(VoteRow.from_columns(*row[:split]), *row[split:]) for row in rows]

    @classmethod
    def with_id(cls, vote_id: int) -> Self:
        return cls.load(cls.query(Feedback.id == vote_id))[0]


def own(project: Project, identity: Identity, message_id: str) -> Feedback | None:
    voter_id = end_users.id_of(project, identity)
    named = Message.project_id == project.id, Message.external_id == message_id
    query = sa.select(Feedback).filter_by(voter_id=voter_id).join(Feedback.message).where(*named)
    return db.session.scalar(query) if voter_id else None


def withdraw(project: Project, vote: Feedback) -> None:
    transitions.delete_votes(project, [VoteRow.of(vote)], Action.VOTE_WITHDRAWN)


def amend(actor: Actor, vote: Feedback, feedback_type: FeedbackType, reason: str | None) -> None:
    """Changes a vote on its voter's behalf, with the same effects as if they had."""
    old = Existing.with_id(vote.id)
    row = replace(old.row, feedback_type=feedback_type)
    new = replace(old, row=row, reason=text.none_if_blank(reason), updated_at=utc_now())
    with events.announcing(actor.project):
        store(actor.project, [(old, new)], actor)
        vote_search.index_again(Feedback.id == row.id)
        if feedback_type is not old.row.feedback_type:
            auto_approval.consider(actor.project, [row])


def store(
    project: Project, changes: Sequence[tuple[Existing, Existing]], actor: Actor | None = None
) -> None:
    """Takes each vote as it was and as it is to be. A flip reopens its review."""
    flipped = [
        new.row for old, new in changes if new.row.feedback_type is not old.row.feedback_type
    ]
    rows = [
        {
            "id": new.row.id,
            "feedback_type": new.row.feedback_type,
            "anonymous": new.row.anonymous,
            "reason": new.reason,
            "origin": new.origin,
            "updated_at": new.updated_at,
        }
        for old, new in changes
        if new != old
    ]
    with events.announcing(project) as log:
        bulk.update(Feedback, rows)
        log.flipped_votes.update(vote.id for vote in flipped)
        log.edited_votes.update(vote.id for vote in flipped)
        log.edited_votes.update(new.row.id for old, new in changes if new.reason != old.reason)
        for feedback_type in FeedbackType:
            alike = [vote for vote in flipped if vote.feedback_type is feedback_type]
            transitions.apply(project, transitions.FLIP, alike, actor, to=feedback_type)
