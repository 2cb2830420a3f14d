from datetime import date, datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import (
    Base,
    PrimaryKey,
    PublicId,
    RowId,
    Timestamp,
    belongs_to,
    partial_index,
    refers_to,
    sparse_index,
)
from app.models.chats import Message
from app.models.staff import StaffUser

# SQLite uses a partial index only for a query that repeats its condition word for word.
UNEXAMINED = "approval = 'human' AND NOT examined"
TIME_SENSITIVE = "time_sensitive"
WATCHED = "approval = 'human' AND (needs_context OR review_by IS NOT NULL)"


class Approval(StrEnum):
    HUMAN = "human"
    AUTO = "auto"


class State(StrEnum):
    ACTIVE = "active"
    DRAFT = "draft"
    RETIRED = "retired"


class GoldenExample(Base):
    __tablename__ = "golden_examples"
    __table_args__ = (
        sa.UniqueConstraint("project_id", "public_id"),
        sa.Index(
            "ix_golden_examples_listed", "project_id", "approval", "state", "updated_at", "id"
        ),
        partial_index("ix_golden_examples_time_sensitive", "project_id", where=TIME_SENSITIVE),
        sa.Index(None, "project_id", "library_version", "id"),
        partial_index("ix_golden_examples_flagged", "project_id", where="flag IS NOT NULL"),
        sa.Index(None, "question_key", "state"),
        sparse_index("golden_examples", "superseded_by_id"),
        sparse_index("golden_examples", "item_key"),
        sparse_index("golden_examples", "replaces_id"),
        partial_index("ix_golden_examples_unexamined", "project_id", "id", where=UNEXAMINED),
        partial_index("ix_golden_examples_watched", "project_id", where=WATCHED),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    public_id: Mapped[PublicId]
    # The answer that it was made from. Unique, so votes on one message never make two.
    message_id: Mapped[int | None] = refers_to("messages", unique=True)
    # Written or imported on its own, so it outlives any feedback that points to it.
    standalone: Mapped[bool] = mapped_column(default=False)
    approval: Mapped[Approval]
    state: Mapped[State]
    time_sensitive: Mapped[bool] = mapped_column(default=False)
    agent_id: Mapped[str | None]
    # Why someone should look at it again, until someone has.
    flag: Mapped[str | None]
    # When a person last edited it or found it fine. Earlier votes do not flag it again.
    checked_at: Mapped[datetime | None]
    version: Mapped[int] = mapped_column(default=1)
    # The project's library_version when it last changed. 0 while only votes have touched it.
    library_version: Mapped[int] = mapped_column(default=0)
    created_at: Mapped[Timestamp]
    updated_at: Mapped[Timestamp]
    updated_by: Mapped[str | None]
    # Equal for examples that would give one agent two answers to the same question.
    question_key: Mapped[int | None] = mapped_column(sa.BigInteger)
    # Not a foreign key: it mostly points to a later row, which a restore has not loaded yet.
    superseded_by_id: Mapped[int | None] = mapped_column(RowId)
    # Its question leans on earlier turns, so it is only ever served as background.
    needs_context: Mapped[bool] = mapped_column(default=False)
    review_by: Mapped[date | None]
    # Whether its near-duplicates and source documents have been looked for since it last changed.
    examined: Mapped[bool] = mapped_column(default=False)
    # Phrases that a right answer has, and does not have.
    must_include: Mapped[list[str] | None]
    must_not_include: Mapped[list[str] | None]

    # Only a proposal has these. Its author is the person who last changed its text.
    author_id: Mapped[int | None] = mapped_column(RowId)
    assignee_id: Mapped[int | None] = mapped_column(RowId)
    # The inbox's item that it was written for: a message's id, or minus a whole-chat vote's id.
    item_key: Mapped[int | None] = mapped_column(RowId)
    # The example that it would change, or with `retires` take out of use.
    replaces_id: Mapped[int | None] = mapped_column(RowId)
    retires: Mapped[bool] = mapped_column(default=False)
    note: Mapped[str | None]

    question: Mapped[str]
    answer: Mapped[str | None]
    original_answer: Mapped[str | None]

    message: Mapped[Message | None] = relationship()
    superseded_by: Mapped["GoldenExample | None"] = relationship(
        primaryjoin="foreign(GoldenExample.superseded_by_id) == remote(GoldenExample.id)",
        viewonly=True,
    )
    replaces: Mapped["GoldenExample | None"] = relationship(
        primaryjoin="foreign(GoldenExample.replaces_id) == remote(GoldenExample.id)", viewonly=True
    )
    author: Mapped[StaffUser | None] = relationship(
        primaryjoin="foreign(GoldenExample.author_id) == StaffUser.id", viewonly=True
    )
    assignee: Mapped[StaffUser | None] = relationship(
        primaryjoin="foreign(GoldenExample.assignee_id) == StaffUser.id"
    )
    phrasings: Mapped[list["Phrasing"]] = relationship(
        cascade="all, delete-orphan", passive_deletes=True, order_by="Phrasing.id"
    )

    @property
    def is_auto(self) -> bool:
        return self.approval is Approval.AUTO

    @property
    def is_proposal(self) -> bool:
        """A person's draft, which waits for someone to approve it."""
        return self.state is State.DRAFT and not self.is_auto

    @property
    def is_served(self) -> bool:
        """To a bot that asks only for what a person approved."""
        return self.state is State.ACTIVE and not self.is_auto


class Phrasing(Base):
    """Another way to ask an example's question."""

    __tablename__ = "golden_phrasings"
    __table_args__ = (sparse_index("golden_phrasings", "message_id"),)

    id: Mapped[PrimaryKey]
    example_id: Mapped[int] = belongs_to("golden_examples", index=True)
    # Set when these are an end user's words, which go when their message goes.
    message_id: Mapped[int | None] = belongs_to("messages")
    text: Mapped[str]
    question_key: Mapped[int | None] = mapped_column(sa.BigInteger, index=True)


class Revision(Base):
    """An example as it was before an edit."""

    __tablename__ = "golden_revisions"

    example_id: Mapped[int] = belongs_to("golden_examples", primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    written_at: Mapped[Timestamp]
    written_by: Mapped[str | None]
    content: Mapped[dict[str, Any]]


class FormerLink(Base):
    """A vote that an example was approved for, and that no longer points to it.

    The example may still quote that voter or their chat, so erasure has to find it.
    """

    __tablename__ = "golden_former_links"

    id: Mapped[PrimaryKey]
    example_id: Mapped[int] = belongs_to("golden_examples", index=True)
    voter_id: Mapped[int | None] = refers_to("end_users", index=True)
    # Only for a vote on a whole conversation. An answer's example is found by its message.
    conversation_id: Mapped[int | None] = refers_to("conversations", index=True)


class SimilarPair(Base):
    """Two examples whose questions are nearly the same. The first has the lower id."""

    __tablename__ = "golden_similar_pairs"

    first_id: Mapped[int] = belongs_to("golden_examples", primary_key=True)
    second_id: Mapped[int] = belongs_to("golden_examples", primary_key=True, index=True)
    # A person has said that they ask different things.
    is_distinct: Mapped[bool] = mapped_column(default=False)


class SourceLink(Base):
    """A document that the bot's answer or the suggestion behind an example cited."""

    __tablename__ = "golden_source_links"

    example_id: Mapped[int] = belongs_to("golden_examples", primary_key=True)
    document_id: Mapped[int] = belongs_to("documents", primary_key=True, index=True)


class AllowedDetail(Base):
    """An address or number that may stand in examples with no warning."""

    __tablename__ = "allowed_details"

    project_id: Mapped[int] = belongs_to("projects", primary_key=True)
    digest: Mapped[str] = mapped_column(primary_key=True)
    hint: Mapped[str]


_winner = GoldenExample.__table__.alias("winner")
# The public id of the example that outranks this one.
SUPERSEDED_BY = (
    sa.select(_winner.c.public_id)
    .where(_winner.c.id == GoldenExample.superseded_by_id)
    .label("superseded_by")
)
# Its answer is another than the bot's own.
CORRECTS_THE_BOT = GoldenExample.answer.is_distinct_from(GoldenExample.original_answer)
IS_PROPOSAL = sa.and_(GoldenExample.approval == Approval.HUMAN, GoldenExample.state == State.DRAFT)
IS_SERVED = sa.and_(GoldenExample.approval == Approval.HUMAN, GoldenExample.state == State.ACTIVE)
# Someone took it out of use, as opposed to another example outranking it.
RETIRED_BY_A_PERSON = sa.and_(
    GoldenExample.state == State.RETIRED, GoldenExample.superseded_by_id.is_(None)
)


class Use(Base):
    """Message.golden_example_ids in a form that can be joined. Unknown ids are left out."""

    __tablename__ = "golden_uses"

    example_id: Mapped[int] = belongs_to("golden_examples", primary_key=True)
    message_id: Mapped[int] = belongs_to("messages", primary_key=True, index=True)
