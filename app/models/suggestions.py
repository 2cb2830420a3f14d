from datetime import datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import Base, Json, PrimaryKey, PublicId, Timestamp, belongs_to, refers_to
from app.models.feedback import Feedback


class Progress(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Outcome(StrEnum):
    APPROVED_AS_IS = "approved_as_is"
    EDITED = "edited"
    DROPPED = "dropped"


class Suggestion(Base):
    """A model's draft of a better answer, and the job that makes it."""

    __tablename__ = "suggestions"
    __table_args__ = (sa.Index(None, "project_id", "created_at"), {"sqlite_autoincrement": True})

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    public_id: Mapped[PublicId] = mapped_column(unique=True)
    feedback_id: Mapped[int] = belongs_to("feedback", index=True)
    requested_by_id: Mapped[int | None] = refers_to("staff_users")
    # Prepared ahead of any reviewer, behind those that people ask for.
    automatic: Mapped[bool] = mapped_column(default=False)
    progress: Mapped[Progress] = mapped_column(default=Progress.QUEUED, index=True)
    outcome: Mapped[Outcome | None]
    model: Mapped[str]
    created_at: Mapped[Timestamp]
    # Null while an automatic one waits its turn: nobody is waiting for it.
    deadline: Mapped[datetime | None]
    duration_ms: Mapped[int | None]
    tool_calls: Mapped[int] = mapped_column(default=0)
    tokens: Mapped[int | None]

    instruction: Mapped[str | None]
    error: Mapped[str | None]
    steps: Mapped[list[str]] = mapped_column(default=list)
    sources: Mapped[list[dict[str, Any]]] = mapped_column(default=list)
    text: Mapped[str] = mapped_column(default="")

    feedback: Mapped[Feedback] = relationship()

    @property
    def is_open(self) -> bool:
        return self.progress in (Progress.QUEUED, Progress.RUNNING)


class ModelRequest(Base):
    """What a reviewer has asked the model for, and what it wrote. Each kind is a subclass."""

    __tablename__ = "model_requests"
    __table_args__: Any = (
        sa.UniqueConstraint("public_id"),
        {"info": {"derived": True}, "sqlite_autoincrement": True},
    )
    __mapper_args__: Any = {"polymorphic_on": "kind", "with_polymorphic": "*"}  # noqa: RUF012

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    public_id: Mapped[PublicId]
    kind: Mapped[str]
    created_at: Mapped[Timestamp]
    is_open: Mapped[bool] = mapped_column(default=True)
    error: Mapped[str | None]


class Rewording(ModelRequest):
    """Asks for other ways to put a question."""

    __mapper_args__: Any = {"polymorphic_identity": "rewording"}  # noqa: RUF012

    # The answer whose earlier turns the question may lean on.
    message_id: Mapped[int | None] = belongs_to("messages", index=True)
    question: Mapped[str] = mapped_column(nullable=True)
    standalone: Mapped[str | None]
    phrasings: Mapped[list[str] | None] = mapped_column(Json)


class SourceEdit(ModelRequest):
    """Asks for a source's corrected text. A source has one at most."""

    __mapper_args__: Any = {"polymorphic_identity": "source_edit"}  # noqa: RUF012

    tag: Mapped[int] = mapped_column(sa.BigInteger, nullable=True)
    # The part of the source's text that the model is shown, and where it starts.
    start: Mapped[int] = mapped_column(nullable=True)
    before: Mapped[str] = mapped_column(nullable=True)
    after: Mapped[str | None]
