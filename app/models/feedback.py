from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import (
    Base,
    PrimaryKey,
    PublicId,
    Timestamp,
    belongs_to,
    partial_index,
    refers_to,
    sparse_index,
)
from app.models.chats import Conversation, EndUser, Message
from app.models.golden import GoldenExample, State
from app.models.staff import StaffUser

# SQLite uses a partial index only for a query that repeats its condition word for word.
CORRECTED = "status = 'reviewed' AND feedback_type = 'negative' AND golden_example_id IS NOT NULL"


class FeedbackType(StrEnum):
    POSITIVE = "positive"
    NEGATIVE = "negative"


class Status(StrEnum):
    PENDING = "pending"
    AUTO_APPROVED = "auto_approved"
    REVIEWED = "reviewed"
    DISMISSED = "dismissed"


class Origin(StrEnum):
    """The door that a vote last came through."""

    FEEDBACK = "feedback"
    SIGNALS = "signals"
    RATINGS = "ratings"
    TENANTS = "tenants"
    IMPORT = "import"
    TRACES = "traces"
    # A mark: see `votes.marks`.
    REVIEWER = "reviewer"


class SignalKind(StrEnum):
    """In the order that reviewers see them."""

    UNSAFE = "unsafe"
    INACCURATE = "inaccurate"
    NOT_HELPFUL = "not_helpful"
    EDIT = "edit"
    REGENERATE = "regenerate"
    HELPFUL = "helpful"


class Review(NamedTuple):
    """The columns of a vote that only `review.transitions` changes."""

    status: Status = Status.PENDING
    golden_example_id: int | None = None
    reviewed_by: str | None = None
    reviewer_email: str | None = None
    reviewed_at: datetime | None = None
    dismissal_note: str | None = None
    cause: str | None = None


def key_of(vote_id: int, message_id: int | None) -> int:
    """A number that the votes of one item of the inbox share. A whole chat's vote stands alone."""
    return message_id or -vote_id


class Feedback(Base):
    """A vote on a message or, with no message, on a whole conversation."""

    __tablename__ = "feedback"
    __table_args__ = (
        sa.UniqueConstraint("project_id", "public_id"),
        sa.UniqueConstraint("message_id", "voter_id"),
        partial_index(
            "uq_feedback_conversation_vote",
            "conversation_id",
            "voter_id",
            where="message_id IS NULL",
            unique=True,
        ),
        sa.Index("ix_feedback_by_time", "project_id", "created_at", "id", "message_id", "agent_id"),
        # The columns after the id let filters that match most votes be counted without their rows.
        sa.Index(
            "ix_feedback_listed",
            *("project_id", "status", "feedback_type", "created_at", "id"),
            *("message_id", "agent_id", "golden_example_id", "reviewed_at", "origin", "model"),
        ),
        # With it, the inbox counts and ranks a popular answer's votes without reading them.
        sa.Index(
            "ix_feedback_by_answer",
            *("message_id", "created_at", "id"),
            *("project_id", "status", "feedback_type", "origin", "agent_id"),
        ),
        partial_index(
            "ix_feedback_with_reason",
            *("project_id", "status", "feedback_type", "created_at", "agent_id"),
            where="reason IS NOT NULL",
        ),
        partial_index(
            "ix_feedback_corrected",
            *("project_id", "golden_example_id", "reviewed_at", "id", "agent_id"),
            where=CORRECTED,
        ),
        partial_index("ix_feedback_marks", "project_id", "created_at", where="origin = 'reviewer'"),
        partial_index(
            "ix_feedback_decided",
            *("project_id", "reviewed_at", "created_at", "agent_id"),
            where="reviewed_at IS NOT NULL",
        ),
        sparse_index("feedback", "conversation_id"),
        sparse_index("feedback", "voter_id"),
        partial_index(
            "ix_feedback_golden_example_id",
            *("golden_example_id", "created_at", "id"),
            where="golden_example_id IS NOT NULL",
        ),
        sparse_index("feedback", "assignee_id"),
        sparse_index("feedback", "cause"),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    public_id: Mapped[PublicId]
    message_id: Mapped[int | None] = belongs_to("messages")
    conversation_id: Mapped[int | None] = belongs_to("conversations")
    voter_id: Mapped[int | None] = belongs_to("end_users")
    # Cast by a visitor whom nobody vouches for. It approves, blocks and starts nothing.
    anonymous: Mapped[bool] = mapped_column(default=False)
    origin: Mapped[Origin]
    feedback_type: Mapped[FeedbackType]
    status: Mapped[Status] = mapped_column(default=Status.PENDING)
    # Copied from the message, so that filters and stats need no join.
    agent_id: Mapped[str | None]
    model: Mapped[str | None]
    created_at: Mapped[Timestamp]
    # When the voter last changed it; a review does not count.
    updated_at: Mapped[Timestamp]

    golden_example_id: Mapped[int | None] = refers_to("golden_examples")
    assignee_id: Mapped[int | None] = refers_to("staff_users")
    # Plain text, because the reviewer may be an API key or come from an imported file.
    reviewed_by: Mapped[str | None]
    reviewer_email: Mapped[str | None]
    reviewed_at: Mapped[datetime | None]
    dismissal_note: Mapped[str | None]
    # What the reviewer gave as the cause of a bad answer.
    cause: Mapped[str | None]
    reason: Mapped[str | None]

    message: Mapped[Message | None] = relationship()
    conversation: Mapped[Conversation | None] = relationship()
    voter: Mapped[EndUser | None] = relationship()
    golden_example: Mapped[GoldenExample | None] = relationship()
    assignee: Mapped[StaffUser | None] = relationship()

    @property
    def is_negative(self) -> bool:
        return self.feedback_type is FeedbackType.NEGATIVE

    @property
    def item_key(self) -> int:
        return key_of(self.id, self.message_id)

    @property
    def is_mark(self) -> bool:
        return self.origin is Origin.REVIEWER


# The value is written out, or the partial index would not be used.
IS_MARK = Feedback.origin == sa.literal_column(f"'{Origin.REVIEWER}'")
# The votes that count towards satisfaction.
BY_A_USER = ~IS_MARK
IS_LIKE = (Feedback.feedback_type == FeedbackType.POSITIVE) & BY_A_USER
IS_DISLIKE = (Feedback.feedback_type == FeedbackType.NEGATIVE) & BY_A_USER
IS_PENDING = Feedback.status == Status.PENDING
# A dislike that keeps its answer from being approved automatically.
COUNTED_DISLIKE = sa.and_(
    Feedback.feedback_type == FeedbackType.NEGATIVE,
    Feedback.status != Status.DISMISSED,
    Feedback.anonymous.is_(False),
)
# An auto-approved dislike whose example has no answer yet.
NEEDS_AN_ANSWER = sa.and_(
    Feedback.status == Status.AUTO_APPROVED,
    Feedback.feedback_type == FeedbackType.NEGATIVE,
    Feedback.golden_example.has(GoldenExample.state == State.DRAFT),
)


class Signal(Base):
    __tablename__ = "signals"
    __table_args__ = (
        sa.UniqueConstraint("message_id", "user_id", "kind"),
        sa.Index(None, "user_id"),
        sparse_index("signals", "trace_id"),
        sparse_index("signals", "conversation_id"),
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    public_id: Mapped[PublicId]
    message_id: Mapped[int] = belongs_to("messages")
    conversation_id: Mapped[int | None] = refers_to("conversations")
    user_id: Mapped[int] = belongs_to("end_users")
    kind: Mapped[SignalKind]
    trace_id: Mapped[str | None]
    created_at: Mapped[Timestamp]
    updated_at: Mapped[Timestamp]
    reason: Mapped[str | None]

    message: Mapped[Message] = relationship()
    conversation: Mapped[Conversation | None] = relationship()
    user: Mapped[EndUser] = relationship()
