"""Topics, and the answers in them.

Triggers keep an answer's row here equal to the answer. When an answer loses or changes its question
it leaves its topic, and a topic goes with its last answer.
"""

from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import (
    Base,
    PrimaryKey,
    PublicId,
    RowId,
    belongs_to,
    partial_index,
    refers_to,
    sparse_index,
)


class Topic(Base):
    __tablename__ = "topics"
    __table_args__ = (
        sa.UniqueConstraint("project_id", "public_id"),
        sa.Index(None, "project_id", "first_asked_at"),
        partial_index("ix_topics_unsearchable", "project_id", where="search_text IS NULL"),
        sparse_index("topics", "merged_into_id"),
        sparse_index("topics", "example_id"),
        sparse_index("topics", "document_id"),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    public_id: Mapped[PublicId]
    # The answer whose question stands for the topic. A trigger picks the next when it goes.
    message_id: Mapped[int | None] = mapped_column(RowId)
    # It outlasts that answer, so that retention does not make an old topic new.
    first_asked_at: Mapped[datetime]
    # A merged topic is not listed. It still draws questions, which count for the other one.
    merged_into_id: Mapped[int | None] = mapped_column(RowId)
    # What covers the topic, as of the versions of the library and the documents that are named.
    example_id: Mapped[int | None] = refers_to("golden_examples")
    document_id: Mapped[int | None] = refers_to("documents")
    checked_versions: Mapped[str | None]
    # A reviewer's name for it. Without one, the question is its title.
    name: Mapped[str | None]
    # The folded words of the name and the question. The trigger clears them with the answer.
    search_text: Mapped[str | None]


def topic_named(project_id: int, public_id: str) -> sa.ScalarSelect[int]:
    """The id of the topic or, once that is merged, of the one that it is part of."""
    listed = sa.select(sa.func.coalesce(Topic.merged_into_id, Topic.id))
    return listed.filter_by(project_id=project_id, public_id=public_id).scalar_subquery()


class TopicAnswer(Base):
    """An answer's place in a topic."""

    __tablename__ = "topic_answers"
    __table_args__ = (
        sa.Index(None, "project_id", "id"),
        sa.Index(None, "own_topic_id", "id"),
        sa.Index(
            "ix_topic_answers_by_topic",
            *("topic_id", "created_at", "agent_id", "recorded", "weight", "message_id"),
        ),
        sa.Index(
            "ix_topic_answers_by_time", "project_id", "created_at", "topic_id", "agent_id", "weight"
        ),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    message_id: Mapped[int] = belongs_to("messages", unique=True)
    topic_id: Mapped[int] = belongs_to("topics")
    # The topic that it would be in, had none been merged.
    own_topic_id: Mapped[int] = belongs_to("topics")
    created_at: Mapped[datetime]
    agent_id: Mapped[str | None]
    # It is false when the text came with a vote, so that the Answers page does not list it.
    recorded: Mapped[bool]
    # How many answers it stands for in a sample. It is 0 if it is here only for its votes.
    weight: Mapped[int]
