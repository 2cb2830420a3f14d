"""The team's work on the sources that the bot cites. A source is known here by its tag."""

from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import Base, PrimaryKey, PublicId, Timestamp, belongs_to, refers_to
from app.models.staff import StaffUser


class SourceFix(Base):
    """A source that needs fixing, or that has been fixed."""

    __tablename__ = "source_fixes"

    project_id: Mapped[int] = belongs_to("projects", primary_key=True)
    tag: Mapped[int] = mapped_column(sa.BigInteger, primary_key=True)
    # Null unless it needs fixing now.
    marked_at: Mapped[datetime | None]
    assignee_id: Mapped[int | None] = refers_to("staff_users")
    fixed_at: Mapped[datetime | None]

    assignee: Mapped[StaffUser | None] = relationship(lazy="joined")


class SourceEdit(Base):
    """A request to the language model for a source's corrected text. It is kept for a week."""

    __tablename__ = "source_edits"
    __table_args__ = (sa.UniqueConstraint("project_id", "tag"), {"info": {"derived": True}})

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    tag: Mapped[int] = mapped_column(sa.BigInteger)
    public_id: Mapped[PublicId]
    created_at: Mapped[Timestamp]
    claimed: Mapped[bool] = mapped_column(default=False)
    error: Mapped[str | None]
    # The part of the source's text that the model is shown, and where it starts.
    start: Mapped[int]
    before: Mapped[str]
    after: Mapped[str | None]

    @property
    def is_open(self) -> bool:
        return self.after is None and self.error is None
