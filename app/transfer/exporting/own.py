"""Goldloop's own rows. Columns are named as the importer's fields, so they read back."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.models.base import db
from app.models.chats import Conversation, EndUser, Message, TextState
from app.models.feedback import Feedback, Signal, SignalKind
from app.models.golden import GoldenExample, Phrasing

from .selection import KEY, Pages, Query, Row, Selection

_Owner = aliased(EndUser)


def _as_stored(choice: sa.SQLColumnExpression[Any]) -> sa.ColumnElement[str]:
    """Making an enum member of it, and text of that again, would be a tenth of the work."""
    return sa.type_coerce(choice, sa.Text)


_VOTE = {
    "id": Feedback.public_id,
    "created_at": Feedback.created_at,
    "feedback_type": _as_stored(Feedback.feedback_type),
    "question": Message.question,
    "answer": Message.answer,
    "reason": Feedback.reason,
    "status": _as_stored(Feedback.status),
    "golden_question": GoldenExample.question,
    "golden_answer": GoldenExample.answer,
    "reviewer": sa.func.coalesce(Feedback.reviewer_email, Feedback.reviewed_by),
    "reviewed_at": Feedback.reviewed_at,
    "dismissal_note": Feedback.dismissal_note,
    "message_id": Message.external_id,
    "conversation_id": Conversation.external_id,
    "user_id": EndUser.external_id,
    "user_email": EndUser.email,
    "device_id": sa.func.nullif(EndUser.device_id, ""),
    "agent_id": Feedback.agent_id,
    "model": Feedback.model,
    "trace_id": Message.trace_id,
    "history": Message.history,
    "answered_at": Message.created_at,
    "golden_id": GoldenExample.public_id,
    "golden_approval": _as_stored(GoldenExample.approval),
    "golden_state": _as_stored(GoldenExample.state),
    "private": Conversation.owner_id.is_not(None),
    "owner_id": _Owner.external_id,
    "owner_device_id": sa.func.nullif(_Owner.device_id, ""),
    "anonymous": Feedback.anonymous,
    "unverified": sa.func.coalesce(Message.text_state == TextState.UNVERIFIED, sa.false()),
    "truncated": sa.func.coalesce(Message.truncated, sa.false()),
}
_EXAMPLE_FIELDS = (
    *("question", "answer", "original_answer"),
    *("approval", "state", "time_sensitive", "agent_id"),
)
FEEDBACK_COLUMNS = (*_VOTE, "signals", "proposed_edit")
GOLDEN_COLUMNS = ("id", *_EXAMPLE_FIELDS, "phrasings")


def feedback(selection: Selection) -> Pages:
    query: Query = (
        sa.select(*(column.label(name) for name, column in _VOTE.items()))
        .select_from(Feedback)
        .outerjoin(Feedback.message)
        .outerjoin(Feedback.conversation)
        .outerjoin(Feedback.voter)
        .outerjoin(Feedback.golden_example)
        .outerjoin(_Owner, (_Owner.id == Conversation.owner_id) & Feedback.voter_id.is_(None))
    )
    any_signal = sa.select(Signal.id).filter_by(project_id=selection.project.id).limit(1)
    has_signals = db.session.scalar(any_signal) is not None
    for page in selection.votes(query):
        _add_signals(page, look=has_signals)
        yield page


def _add_signals(page: Sequence[Row], *, look: bool) -> None:
    rows = {row.pop(KEY): row for row in page}
    for row in page:
        row["signals"], row["proposed_edit"] = [], None
    if not look:
        return
    theirs = (Signal.message_id == Feedback.message_id) & (Signal.user_id == Feedback.voter_id)
    query = sa.select(Feedback.id, Signal.kind, Signal.reason, Signal.trace_id).join(Signal, theirs)
    sent = db.session.connection().execute(query.where(Feedback.id.in_(rows)).order_by(Signal.id))
    for key, kind, reason, trace_id in sent:
        rows[key]["signals"].append(kind)
        rows[key]["trace_id"] = rows[key]["trace_id"] or trace_id
        if kind is SignalKind.EDIT:
            rows[key]["proposed_edit"] = reason


EXAMPLES = sa.select(
    GoldenExample.public_id.label("id"),
    *(getattr(GoldenExample, name) for name in _EXAMPLE_FIELDS),
)


def golden(selection: Selection) -> Pages:
    return with_phrasings(selection.examples(EXAMPLES))


def with_phrasings(pages: Pages) -> Pages:
    for page in pages:
        rows = {row.pop(KEY): row for row in page}
        for row in page:
            row["phrasings"] = []
        query = sa.select(Phrasing.example_id, Phrasing.text).where(Phrasing.example_id.in_(rows))
        for key, phrasing in db.session.connection().execute(query.order_by(Phrasing.id)):
            rows[key]["phrasings"].append(phrasing)
        yield page
