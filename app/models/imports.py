"""Uploaded files and connected Open WebUIs. The database is all that machines share."""

from datetime import datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import Base, PrimaryKey, PublicId, Timestamp, belongs_to
from app.models.projects import Project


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


class OpenWebUiConnection(Base):
    """The Open WebUI whose ratings a project brings in. It holds none of their text."""

    __tablename__ = "open_webui_connections"

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects", unique=True)
    url: Mapped[str]
    encrypted_key: Mapped[str]
    auto_approve: Mapped[bool]
    # When the next sync may start.
    due_at: Mapped[Timestamp]
    # Ratings are read in order of their last change, and then of id. This is the last one read.
    read_until: Mapped[int] = mapped_column(sa.BigInteger, default=0)
    read_until_id: Mapped[str] = mapped_column(default="")
    # Whether a sync has been asked for or is under way, and how many ratings it has yet to read.
    busy: Mapped[bool] = mapped_column(default=True)
    remaining: Mapped[int] = mapped_column(default=0)
    synced_at: Mapped[datetime | None]
    error: Mapped[str | None]
    imported: Mapped[int] = mapped_column(default=0)
    skipped: Mapped[int] = mapped_column(default=0)
    last_skip: Mapped[str | None]

    project: Mapped[Project] = relationship()
