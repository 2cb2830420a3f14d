from datetime import datetime
from enum import StrEnum

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import Base, PrimaryKey, Timestamp, belongs_to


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
    index_failed_at: Mapped[datetime | None]
    index_error: Mapped[str | None]
    title: Mapped[str]
    url: Mapped[str | None]
    text: Mapped[str] = mapped_column(deferred=True)


class StoredPassage(Base):
    """A stretch of a document's text, by character offsets."""

    __tablename__ = "passages"

    id: Mapped[PrimaryKey]
    document_id: Mapped[int] = belongs_to("documents", index=True)
    start: Mapped[int]
    end: Mapped[int]
    headings: Mapped[list[str]]
    vector: Mapped[bytes]
