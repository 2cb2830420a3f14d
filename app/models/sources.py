"""The team's work on the sources that the bot cites. A source is known here by its tag."""

from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import Base, belongs_to, refers_to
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
