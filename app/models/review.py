"""Reviewers' work in progress."""

from enum import StrEnum
from typing import Any

from sqlalchemy import Double
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import Base, PrimaryKey, PublicId, RowId, Timestamp, belongs_to, partial_index
from app.models.staff import StaffUser


class Draft(Base):
    __tablename__ = "drafts"

    feedback_id: Mapped[int] = belongs_to("feedback", primary_key=True)
    user_id: Mapped[int] = belongs_to("staff_users", primary_key=True)
    updated_at: Mapped[Timestamp]
    question: Mapped[str]
    answer: Mapped[str]


class TeamNote(Base):
    """A note on an answer or, with no message, on a vote on a whole chat."""

    __tablename__ = "team_notes"

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects", index=True)
    message_id: Mapped[int | None] = belongs_to("messages", index=True)
    feedback_id: Mapped[int | None] = belongs_to("feedback", index=True)
    public_id: Mapped[PublicId]
    # Plain text, because the author may be an API key or come from an imported file.
    author: Mapped[str | None]
    created_at: Mapped[Timestamp]
    text: Mapped[str]


class Presence(Base):
    """The item that a reviewer has open."""

    __tablename__ = "presence"

    user_id: Mapped[int] = belongs_to("staff_users", primary_key=True)
    feedback_id: Mapped[int] = belongs_to("feedback", index=True)
    seen_at: Mapped[Timestamp]

    user: Mapped[StaffUser] = relationship(lazy="joined", innerjoin=True)


class AnswerMatch(Base):
    """The approved example that a rated answer's question would get today. The worker keeps it."""

    __tablename__ = "answer_matches"
    __table_args__ = (
        partial_index(
            "ix_answer_matches_matched",
            *("project_id", "example_id", "is_fixed"),
            where="example_id IS NOT NULL",
        ),
        partial_index(
            "ix_answer_matches_due", "project_id", "urgency", where="urgency IS NOT NULL"
        ),
        {"info": {"derived": True}},
    )

    message_id: Mapped[int] = belongs_to("messages", primary_key=True)
    project_id: Mapped[int] = belongs_to("projects")
    # An exact or strong match. Not a foreign key, so that its deletion can be noticed.
    example_id: Mapped[int | None] = mapped_column(RowId)
    # The example says something else than this answer did.
    is_fixed: Mapped[bool]
    # Set while it has to be matched again. The highest goes first.
    urgency: Mapped[float | None] = mapped_column(Double)
    # The question's word vector, which tells whether a changed example is near it.
    words: Mapped[bytes | None]


class UndoStep(Base):
    """Review states before and after one decision, and the examples that it changed or deleted."""

    __tablename__ = "undo_steps"

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    user_id: Mapped[int] = belongs_to("staff_users", index=True)
    created_at: Mapped[Timestamp]
    # The steps of one bulk job share it, and are undone together.
    job_id: Mapped[str | None]
    votes: Mapped[list[dict[str, Any]]]
    examples: Mapped[list[dict[str, Any]]]


class BulkActionName(StrEnum):
    APPROVE = "approve"
    DISMISS = "dismiss"
    ASSIGN = "assign"
    CLOSE = "close"


class BulkState(StrEnum):
    RUNNING = "running"
    DONE = "done"
    STOPPED = "stopped"
    UNDOING = "undoing"
    UNDONE = "undone"


class BulkJob(Base):
    """One action on more votes than a request should take. It holds no end user's text."""

    __tablename__ = "bulk_jobs"

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    public_id: Mapped[PublicId]
    user_id: Mapped[int] = belongs_to("staff_users", index=True)
    created_at: Mapped[Timestamp]
    action: Mapped[BulkActionName]
    assignee_id: Mapped[int | None] = belongs_to("staff_users")
    cause: Mapped[str | None]
    state: Mapped[BulkState] = mapped_column(default=BulkState.RUNNING)
    # Its reviewer has closed the report.
    closed: Mapped[bool] = mapped_column(default=False)

    # These count votes.
    total: Mapped[int]
    seen: Mapped[int] = mapped_column(default=0)
    changed: Mapped[int] = mapped_column(default=0)
    undone: Mapped[int] = mapped_column(default=0)
    # Undo leaves a vote that has changed since.
    kept: Mapped[int] = mapped_column(default=0)
    # The votes that were left as they were, by reason.
    refusals: Mapped[dict[str, Any]] = mapped_column(default=dict)
    error: Mapped[str | None]
    # The votes that matched when it began, compressed.
    vote_ids: Mapped[bytes] = mapped_column(deferred=True)

    user: Mapped[StaffUser] = relationship(foreign_keys=[user_id])
    assignee: Mapped[StaffUser | None] = relationship(foreign_keys=[assignee_id])

    @property
    def is_active(self) -> bool:
        return self.state in ACTIVE_STATES


ACTIVE_STATES = (BulkState.RUNNING, BulkState.UNDOING)
