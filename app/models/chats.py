"""What was said, and to whom."""

from enum import StrEnum
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import (
    Base,
    Condition,
    PrimaryKey,
    Timestamp,
    belongs_to,
    partial_index,
    refers_to,
    sparse_index,
)


class UserKind(StrEnum):
    SIGNED_IN = "signed_in"
    GUEST = "guest"
    STAFF = "staff"


class TextState(StrEnum):
    PLACEHOLDER = "placeholder"
    UNVERIFIED = "unverified"
    RECORDED = "recorded"


class EndUser(Base):
    __tablename__ = "end_users"
    __table_args__ = (sa.UniqueConstraint("project_id", "external_id", "kind", "device_id"),)

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    kind: Mapped[UserKind]
    external_id: Mapped[str]
    # Empty rather than null, because nulls never collide in a unique index.
    device_id: Mapped[str] = mapped_column(default="")
    email: Mapped[str | None]


class Conversation(Base):
    __tablename__ = "conversations"
    __table_args__ = (
        sa.UniqueConstraint("project_id", "external_id"),
        sparse_index("conversations", "owner_id"),
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    external_id: Mapped[str]
    # With no owner it is shared: anyone in the project may vote on it.
    owner_id: Mapped[int | None] = belongs_to("end_users")
    # False while only votes have named it.
    recorded: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[Timestamp]

    owner: Mapped[EndUser | None] = relationship()


class Message(Base):
    """One answer of the bot, with the question that it answers."""

    __tablename__ = "messages"
    __table_args__ = (
        sa.UniqueConstraint("project_id", "external_id"),
        sa.Index(None, "conversation_id", "created_at", "id"),
        sa.Index("ix_messages_listed", "project_id", "created_at", "id", "text_state", "agent_id"),
        partial_index("ix_messages_inferred", "project_id", "created_at", where="inferred"),
        partial_index(
            "ix_messages_used_an_example",
            *("project_id", "created_at", "id", "text_state", "agent_id"),
            where="golden_example_ids IS NOT NULL",
        ),
        sparse_index("messages", "trace_id"),
        sparse_index("messages", "sender_id"),
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    external_id: Mapped[str]
    # Null until the backend records the message: a voter cannot say whose it is.
    conversation_id: Mapped[int | None] = belongs_to("conversations")
    # The voter whose vote brought the text. Erasing them takes it out again.
    sender_id: Mapped[int | None] = refers_to("end_users")
    text_state: Mapped[TextState] = mapped_column(default=TextState.PLACEHOLDER)
    # The answer was cut short by the tool that it was imported from.
    truncated: Mapped[bool] = mapped_column(default=False)
    # Its text was chosen between rivals in a trace, on weak evidence.
    inferred: Mapped[bool] = mapped_column(default=False)
    agent_id: Mapped[str | None]
    model: Mapped[str | None]
    trace_id: Mapped[str | None]
    created_at: Mapped[Timestamp]

    question: Mapped[str | None]
    answer: Mapped[str | None]
    golden_example_ids: Mapped[list[str] | None] = mapped_column(deferred_group="context")
    sources: Mapped[list[dict[str, Any]] | None] = mapped_column(deferred_group="context")
    client_metadata: Mapped[dict[str, Any] | None] = mapped_column(deferred_group="context")
    history: Mapped[list[dict[str, Any]] | None] = mapped_column(deferred_group="context")

    conversation: Mapped[Conversation | None] = relationship()
    sender: Mapped[EndUser | None] = relationship()

    @property
    def user(self) -> EndUser | None:
        """The chat's owner, or else the voter who brought the text."""
        return (self.conversation and self.conversation.owner) or self.sender


# Written as in its partial index, or SQLite would not use that.
IS_INFERRED: Condition = sa.literal_column("messages.inferred")
USED_AN_EXAMPLE = Message.golden_example_ids.is_not(None)
IS_RECORDED = Message.text_state == TextState.RECORDED
