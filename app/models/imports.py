"""Uploaded files. They are kept here because the database is all that machines share."""

from enum import StrEnum
from typing import Any

from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import Base, PrimaryKey, PublicId, Timestamp, belongs_to


class ImportState(StrEnum):
    ARRIVING = "arriving"
    PREVIEW = "preview"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


class Import(Base):
    __tablename__ = "imports"

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects", index=True)
    public_id: Mapped[PublicId]
    kind: Mapped[str]
    state: Mapped[ImportState] = mapped_column(default=ImportState.ARRIVING)
    started_by: Mapped[str]
    created_at: Mapped[Timestamp]
    # How many times a worker has taken it on.
    attempt: Mapped[int] = mapped_column(default=0)
    auto_approve: Mapped[bool] = mapped_column(default=False)

    files_done: Mapped[int] = mapped_column(default=0)
    rows_done: Mapped[int] = mapped_column(default=0)
    rows_total: Mapped[int] = mapped_column(default=0)
    imported: Mapped[int] = mapped_column(default=0)
    unchanged: Mapped[int] = mapped_column(default=0)
    superseded: Mapped[int] = mapped_column(default=0)
    skipped: Mapped[int] = mapped_column(default=0)
    # The imported rows that replaced a document, and the documents that were gone from a folder.
    replaced: Mapped[int] = mapped_column(server_default="0")
    removed: Mapped[int] = mapped_column(server_default="0")

    error: Mapped[str | None]
    file_names: Mapped[list[str]]
    options: Mapped[dict[str, Any]] = mapped_column(default=dict)
    warnings: Mapped[list[str]] = mapped_column(default=list)

    @property
    def is_folder(self) -> bool:
        return len(self.file_names) > 1 or "/" in self.file_names[0]

    @property
    def name(self) -> str:
        first, *others = self.file_names
        return f"{first} and {len(others):,} more" if others else first


class UploadChunk(Base):
    __tablename__ = "upload_chunks"

    id: Mapped[PrimaryKey]
    import_id: Mapped[int] = belongs_to("imports", index=True)
    file_number: Mapped[int]
    content: Mapped[bytes]


class SkippedRow(Base):
    __tablename__ = "skipped_rows"

    id: Mapped[PrimaryKey]
    import_id: Mapped[int] = belongs_to("imports", index=True)
    file_number: Mapped[int]
    # Null for a whole file.
    row_number: Mapped[int | None]
    reason: Mapped[str]
