from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import Base, PrimaryKey, Timestamp, belongs_to
from app.models.projects import Project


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
