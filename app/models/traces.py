"""What other tools send on its way to becoming answers and votes."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import Base, PrimaryKey, Timestamp, belongs_to, partial_index, sparse_index
from app.models.feedback import FeedbackType


class Trace(Base):
    """A trace of which parts have come. It is deleted a day after the last one."""

    __tablename__ = "traces"
    __table_args__ = (
        sa.UniqueConstraint("project_id", "trace_id"),
        sa.Index(None, "project_id", "received_at"),
        *(sparse_index("traces", name) for name in ("due_at", "tool_call_id")),
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    trace_id: Mapped[str]
    protocol: Mapped[str]
    received_at: Mapped[Timestamp]
    # Set while it has parts that have not been read. At that time the worker reads them.
    due_at: Mapped[datetime | None]
    has_root: Mapped[bool] = mapped_column(default=False)
    # The size of its parts, now and when they were last read.
    size: Mapped[int] = mapped_column(sa.BigInteger, default=0)
    read_size: Mapped[int] = mapped_column(sa.BigInteger, default=0)
    # The tool call that it ends in, whose result another trace may bring.
    tool_call_id: Mapped[str | None]
    # Erasure finds a trace that made no answer by these two.
    user_id: Mapped[str | None]
    session_id: Mapped[str | None]
    # Why its last turn made no answer.
    skipped: Mapped[str | None]
    # The answers that it has recorded, by the span that wrote each. See `traces.answer_ids`.
    answers: Mapped[dict[str, Any]] = mapped_column(default=dict, deferred=True)


class TracePart(Base):
    """The spans of one trace that came together. It is written once."""

    __tablename__ = "trace_parts"

    id: Mapped[PrimaryKey]
    trace_id: Mapped[int] = belongs_to("traces", index=True)
    size: Mapped[int]
    # A JSON list of `Span`s.
    spans: Mapped[str]


class SpanAnswer(Base):
    """The answer that a span belongs to, since a score may name nothing but a span."""

    __tablename__ = "span_answers"

    project_id: Mapped[int] = belongs_to("projects", primary_key=True)
    span_id: Mapped[str] = mapped_column(primary_key=True)
    message_id: Mapped[int] = belongs_to("messages", index=True)


class StoredScore(Base):
    """One that made a vote stays with that vote, so that it can be changed or deleted."""

    __tablename__ = "trace_scores"
    __table_args__ = (
        sa.UniqueConstraint("project_id", "score_id"),
        sa.Index(None, "project_id", "received_at"),
        partial_index("ix_trace_scores_waiting", "project_id", where="waiting"),
        partial_index("ix_trace_scores_unused", "received_at", where="feedback_id IS NULL"),
        *(sparse_index("trace_scores", name) for name in ("trace_id", "span_id", "feedback_id")),
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    score_id: Mapped[str]
    name: Mapped[str]
    received_at: Mapped[Timestamp]
    # By the sender's clock, if it says.
    scored_at: Mapped[Timestamp]
    trace_id: Mapped[str | None]
    span_id: Mapped[str | None]
    session_id: Mapped[str | None]
    user_id: Mapped[str | None]
    # The voter if neither the score nor the trace names a user.
    identifier: Mapped[str | None]
    anonymous: Mapped[bool]
    # The thumb, or the number that its name's scale makes one of. Neither, if it does not count.
    feedback_type: Mapped[FeedbackType | None]
    value: Mapped[float | None] = mapped_column(sa.Double)
    # Its answer has not come yet.
    waiting: Mapped[bool]
    feedback_id: Mapped[int | None] = belongs_to("feedback")
    # Why it made no vote.
    skipped: Mapped[str | None]
    comment: Mapped[str | None]


class ScoreName(Base):
    """A name that scores have come under, and whether the project counts it as a thumb."""

    __tablename__ = "score_names"

    project_id: Mapped[int] = belongs_to("projects", primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    is_thumb: Mapped[bool]
    # Its best value: 1 for thumbs, 5 for five stars. It follows the values until it is set.
    scale: Mapped[int] = mapped_column(default=1)
    is_scale_set: Mapped[bool] = mapped_column(default=False)
    # Anyone can send a browser's score, so those change the scale only for each other.
    browser_scale: Mapped[int] = mapped_column(default=1)
