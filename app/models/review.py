"""Reviewers' work in progress."""

from typing import Any

from sqlalchemy.orm import Mapped, relationship

from app.models.base import Base, PrimaryKey, Timestamp, belongs_to
from app.models.staff import StaffUser


class Draft(Base):
    __tablename__ = "drafts"

    feedback_id: Mapped[int] = belongs_to("feedback", primary_key=True)
    user_id: Mapped[int] = belongs_to("staff_users", primary_key=True)
    updated_at: Mapped[Timestamp]
    question: Mapped[str]
    answer: Mapped[str]


class Presence(Base):
    """The item that a reviewer has open."""

    __tablename__ = "presence"

    user_id: Mapped[int] = belongs_to("staff_users", primary_key=True)
    feedback_id: Mapped[int] = belongs_to("feedback", index=True)
    seen_at: Mapped[Timestamp]

    user: Mapped[StaffUser] = relationship(lazy="joined", innerjoin=True)


class UndoStep(Base):
    """Review states before and after one decision. It holds no end user's text."""

    __tablename__ = "undo_steps"

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    user_id: Mapped[int] = belongs_to("staff_users", index=True)
    created_at: Mapped[Timestamp]
    votes: Mapped[list[dict[str, Any]]]
    examples: Mapped[list[dict[str, Any]]]
