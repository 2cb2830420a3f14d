"""Goldloop's own rows. Columns are named as the importer's fields, so they read back."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.models.base import db
from app.models.chats import Conversation, EndUser, Message, TextState
from app.models.feedback import IS_MARK, Feedback, Signal, SignalKind
from app.models.golden import SUPERSEDED_BY, GoldenExample, Phrasing
from app.models.review import TeamNote
from app.services.review import team_notes

from .selection import KEY, Pages, Query, Row, Selection

_Owner = aliased(EndUser)


def _as_stored(choice: sa.SQLColumnExpression[Any]) -> sa.ColumnElement[str]:
    """Reads an enum column as text, because converting it would add a tenth to an export's time."""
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
# These come after the columns of the first release, which keep their places.
_DETAILS = {
    "sources": Message.sources,
    "metadata": Message.client_metadata,
    "cause": Feedback.cause,
    "marked": IS_MARK,
}
_LATER_FIELDS = "needs_context", "review_by", "must_include", "must_not_include"
FEEDBACK_COLUMNS = (*_VOTE, "signals", "proposed_edit", *_DETAILS, "team_notes", "inferred")
GOLDEN_COLUMNS = ("id", *_EXAMPLE_FIELDS, "phrasings", "superseded_by", *_LATER_FIELDS)


def feedback(selection: Selection) -> Pages:
    query: Query = (
        sa.select(*(column.label(name) for name, column in (_VOTE | _DETAILS).items()))
        .add_columns(sa.func.coalesce(Message.inferred, sa.false()).label("inferred"))
        .select_from(Feedback)
        .outerjoin(Feedback.message)
        .outerjoin(Feedback.conversation)
        .outerjoin(Feedback.voter)
        .outerjoin(Feedback.golden_example)
        .outerjoin(_Owner, (_Owner.id == Conversation.owner_id) & Feedback.voter_id.is_(None))
    )
    signals = sa.exists().where(Signal.project_id == selection.project.id)
    notes = sa.exists().where(TeamNote.project_id == selection.project.id)
    has_signals, has_notes = db.session.execute(sa.select(signals, notes)).one()
    for page in selection.votes(query):
        _add_notes(page, look=has_notes)
        _add_signals(page, look=has_signals)
        yield page


def _add_notes(page: Sequence[Row], *, look: bool) -> None:
    notes = team_notes.of_votes([row[KEY] for row in page]) if look else {}
    for row in page:
        row["team_notes"] = [
            {"author": note.author, "created_at": note.created_at, "text": note.text}
            for note in notes.get(row[KEY], ())
        ]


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
    later = (getattr(GoldenExample, name) for name in _LATER_FIELDS)
    for page in with_phrasings(selection.examples(EXAMPLES.add_columns(SUPERSEDED_BY, *later))):
        for row in page:
            row["review_by"] = row["review_by"] and row["review_by"].isoformat()
        yield [{name: row[name] for name in GOLDEN_COLUMNS} for row in page]


def with_phrasings(pages: Pages) -> Pages:
    for page in pages:
        rows = {row.pop(KEY): row for row in page}
        for row in page:
            row["phrasings"] = []
        query = sa.select(Phrasing.example_id, Phrasing.text).where(Phrasing.example_id.in_(rows))
        for key, phrasing in db.session.connection().execute(query.order_by(Phrasing.id)):
            rows[key]["phrasings"].append(phrasing)
        yield page
