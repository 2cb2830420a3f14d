"""What a reviewer has asked the language model for, and what it wrote."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import Base, Json, PrimaryKey, PublicId, Timestamp, belongs_to


class ModelRequest(Base):
    """Each kind is a subclass, whose columns are null in the other kind's rows."""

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
