"""Finds the answer or the chat that a score is about."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.models import bulk
from app.models.base import Condition, unindexed
from app.models.chats import Conversation, Message
from app.models.feedback import Feedback
from app.models.projects import Project
from app.models.traces import SpanAnswer, StoredScore, Trace
from app.services.chats import queries as chat_queries
from app.services.chats.end_users import IDENTITY_COLUMNS, Identity
from app.services.traces import sessions

_IS_UNREAD = Trace.due_at.is_not(None)
_HAS_SPANS = sa.exists().where(SpanAnswer.message_id == Message.id).correlate(Message)
_ANSWERS = (
    sa.select(Message.external_id, Message.created_at, _HAS_SPANS, *IDENTITY_COLUMNS)
    .select_from(Message)
    .outerjoin(Message.conversation)
    .outerjoin(Conversation.owner)
    .order_by(Message.created_at, Message.id)
)


class Target(NamedTuple):
    message_id: str | None
    conversation_id: str | None
    owner: Identity | None


class _Answer(NamedTuple):
    target: Target
    created_at: datetime
    # It came from a trace, and not through `POST /messages`.
    has_spans: bool


def find(project: Project, rows: Sequence[StoredScore]) -> dict[StoredScore, Target]:
    """Leaves out the scores whose answers have not come."""
    trace_ids = {row.trace_id for row in rows}
    voted = _ANSWERS.join(Feedback, Feedback.message_id == Message.id)
    by_vote = _answers(voted, Feedback.id, {row.feedback_id for row in rows})
    spans = _ANSWERS.join(SpanAnswer, SpanAnswer.message_id == Message.id)
    spans = spans.where(SpanAnswer.project_id == project.id)
    by_span = _answers(spans, SpanAnswer.span_id, {row.span_id for row in rows})
    traced = _ANSWERS.where(unindexed(Message.project_id) == project.id)
    by_trace = _answers(traced, Message.trace_id, trace_ids)
    named = _ANSWERS.where(Message.project_id == project.id)
    by_name = _answers(named, Message.external_id, trace_ids)
    unread = sa.select(Trace.trace_id).filter_by(project_id=project.id).where(_IS_UNREAD)
    waiting = {
        row[0] for row in bulk.fetch(unread.where(bulk.any_of(Trace.trace_id, trace_ids - {None})))
    }

    found = _chats(project, [row for row in rows if not (row.trace_id or row.span_id)])
    for row in rows:
        # A chat that is one trace gains answers, and a vote stays on the one that it was cast on.
        if answers := by_vote.get(row.feedback_id) or by_span.get(row.span_id):
            found[row] = answers[0].target
        elif row.trace_id not in waiting:
            for listed in (by_name.get(row.trace_id, ()), by_trace.get(row.trace_id, ())):
                # A span that has not come yet may be a new turn.
                if answers := [each for each in listed if not (row.span_id and each.has_spans)]:
                    found[row] = _latest_before(row, answers).target
    return found


def has_come() -> Condition:
    """Whether `find` would find a score's target, as a condition on the stored scores."""
    by_trace = unindexed(Message.project_id) == StoredScore.project_id
    by_name = Message.project_id == StoredScore.project_id
    fits = StoredScore.span_id.is_(None) | ~_HAS_SPANS
    its_trace = Trace.project_id == StoredScore.project_id, Trace.trace_id == StoredScore.trace_id
    its_span = SpanAnswer.span_id == StoredScore.span_id
    has_answer = sa.or_(
        sa.exists().where(by_trace, Message.trace_id == StoredScore.trace_id, fits),
        sa.exists().where(by_name, Message.external_id == StoredScore.trace_id, fits),
    )
    return sa.or_(
        StoredScore.feedback_id.is_not(None),
        StoredScore.trace_id.is_(None) & StoredScore.span_id.is_(None),
        sa.exists().where(SpanAnswer.project_id == StoredScore.project_id, its_span),
        has_answer & ~sa.exists().where(*its_trace, _IS_UNREAD),
    )


def _answers(query: Any, column: Any, keys: Collection[Any]) -> dict[Any, list[_Answer]]:
    found = defaultdict(list)
    if wanted := [key for key in keys if key is not None]:
        rows = bulk.fetch(query.add_columns(column).where(bulk.any_of(column, wanted)))
        for name, created_at, has_spans, *owner, key in rows:
            target = Target(name, None, Identity(*owner) if owner[0] else None)
            found[key].append(_Answer(target, created_at, has_spans))
    return dict(found)


def _latest_before(row: StoredScore, answers: Sequence[_Answer]) -> _Answer:
    """A score that names only its trace is about what the user had just read."""
    # A browser's clock may be far off.
    moment = row.received_at if row.anonymous else row.scored_at
    return next((each for each in reversed(answers) if each.created_at <= moment), answers[0])


def _chats(project: Project, rows: Sequence[StoredScore]) -> dict[StoredScore, Target]:
    own = {row: sessions.own_chat(row.session_id or "", row.user_id) for row in rows if row.user_id}
    chats = chat_queries.chats(project, [*own.values(), *(row.session_id for row in rows)])
    found = {}
    for row in rows:
        chat = chats.get(own.get(row, "")) or chats.get(row.session_id or "")
        found[row] = (
            Target(None, chat.name, chat.owner) if chat else Target(None, row.session_id, None)
        )
    return found
