"""Counts of answers and their votes by tag, so that no report reads a million answers.

A tag is a number that stands for a set of answers: all of them, the rated ones, those that used an
example, or those that cited one source. Triggers only list the answers that have changed, and
`insights.counting` does the rest later. No table here holds an end user's text.
"""

from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import DERIVED, Base, Json, RowId, partial_index
from app.models.counts import OfProject

ALL, RATED, USED_EXAMPLE = 0, 1, 2
FIRST_SOURCE = 16
# Counts are kept for runs of this many days, so that a long period needs few rows.
SPANS = (1, 8, 64)
# SQLite uses a partial index only for a query that repeats its condition word for word.
HAS_VOTES = "(liked OR disliked)"


class UncountedAnswer(OfProject, Base):
    """An answer that was recorded, changed, voted on or deleted since it was last counted."""

    __tablename__ = "uncounted_answers"

    message_id: Mapped[int] = mapped_column(RowId, primary_key=True)


class CountedAnswer(Base):
    """What an answer has added to the counts, which is taken off again when it changes."""

    __tablename__ = "counted_answers"
    __table_args__ = (sa.Index(None, "project_id", "created_at"), DERIVED)

    project_id: Mapped[int] = mapped_column(RowId, primary_key=True)
    message_id: Mapped[int] = mapped_column(RowId, primary_key=True)
    created_at: Mapped[datetime]
    agent_id: Mapped[str]
    # They are joined by commas, so that many rows' tags can be fetched as one text.
    tags: Mapped[str]
    # Users' votes, as [day, positive, negative].
    votes: Mapped[list[list[int]] | None] = mapped_column(Json)


class AnswerTag(Base):
    """Finds the answers that have a tag. `ALL` and `RATED` are not listed."""

    __tablename__ = "answer_tags"
    __table_args__ = (
        partial_index(
            "ix_answer_tags_voted",
            *("project_id", "tag", "disliked", "message_id", "liked"),
            where=HAS_VOTES,
        ),
        DERIVED,
    )

    project_id: Mapped[int] = mapped_column(RowId, primary_key=True)
    tag: Mapped[int] = mapped_column(sa.BigInteger, primary_key=True)
    message_id: Mapped[int] = mapped_column(RowId, primary_key=True)
    # These let a search for votes skip the many answers that have none. A mark is a dislike here.
    liked: Mapped[bool]
    disliked: Mapped[bool]


class TagCount(OfProject, Base):
    """An answer counts on the day that it was given, and a vote on the day that it was cast."""

    __tablename__ = "count_tags"

    span: Mapped[int] = mapped_column(primary_key=True)
    first_day: Mapped[int] = mapped_column(primary_key=True)
    tag: Mapped[int] = mapped_column(sa.BigInteger, primary_key=True)
    # Empty for none, because a key cannot be null.
    agent_id: Mapped[str] = mapped_column(primary_key=True)
    answers: Mapped[int]
    positive: Mapped[int]
    negative: Mapped[int]
