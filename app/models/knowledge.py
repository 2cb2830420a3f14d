from datetime import datetime
from enum import StrEnum

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import Base, PrimaryKey, Timestamp, belongs_to, refers_to
from app.models.staff import StaffUser


class DocumentKind(StrEnum):
    ARTICLE = "article"
    INCIDENT = "incident"


class Document(Base):
    __tablename__ = "documents"
    __table_args__ = (
        sa.UniqueConstraint("project_id", "external_id"),
        sa.Index(None, "project_id", "kind", "created_at"),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    external_id: Mapped[str]
    kind: Mapped[DocumentKind]
    application: Mapped[str | None]
    # The name that its folder was imported under.
    folder: Mapped[str | None]
    # The embedding model of its stored passages. Null until they are stored.
    indexed_with: Mapped[str | None]
    created_at: Mapped[Timestamp]
    updated_at: Mapped[Timestamp]
    # Null while it has the text that it was first saved with.
    text_changed_at: Mapped[datetime | None]
    title: Mapped[str]
    url: Mapped[str | None]
    text: Mapped[str] = mapped_column(deferred=True)


class SourceFix(Base):
    """A source that the bot cites, known by its tag, that needs fixing or has been fixed."""

    __tablename__ = "source_fixes"

    project_id: Mapped[int] = belongs_to("projects", primary_key=True)
    tag: Mapped[int] = mapped_column(sa.BigInteger, primary_key=True)
    # Null unless it needs fixing now.
    marked_at: Mapped[datetime | None]
    assignee_id: Mapped[int | None] = refers_to("staff_users")
    fixed_at: Mapped[datetime | None]

    assignee: Mapped[StaffUser | None] = relationship(lazy="joined")
