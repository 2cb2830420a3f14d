"""What reports read in place of a million answers and votes. None of it is an end user's text."""

from enum import StrEnum

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import DERIVED, Base, RowId, belongs_to


class Dimension(StrEnum):
    """What answers and votes are counted by. `counts.dimensions` has the query for each."""

    STATUS = "status"
    MODEL = "model"
    SLOT = "slot"
    REVIEW_MINUTES = "review_minutes"
    FIRST_FOR_AN_EXAMPLE = "first_for_an_example"
    KIND_OF_ANSWER = "kind_of_answer"
    SOURCE = "source"


class DailyCount(Base):
    """One agent's answers and votes on one UTC day that have one value in a dimension.

    Triggers list a day as a to-do when it changes, and its rows are then not read until the worker
    has counted it again.
    """

    __tablename__ = "daily_counts"
    __table_args__ = (sa.Index(None, "project_id", "day"), DERIVED)

    project_id: Mapped[int] = mapped_column(RowId, primary_key=True)
    dimension: Mapped[Dimension] = mapped_column(primary_key=True)
    # This and the agent are empty for none, because a key cannot be null.
    value: Mapped[str] = mapped_column(primary_key=True)
    day: Mapped[int] = mapped_column(primary_key=True)
    agent_id: Mapped[str] = mapped_column(primary_key=True)
    answers: Mapped[int]
    positive: Mapped[int]
    negative: Mapped[int]


class AnswerSource(Base):
    """A source that a recorded answer cited: `Message.sources` in a form that can be joined."""

    __tablename__ = "answer_sources"
    __table_args__ = (sa.Index(None, "message_id", "tag"), DERIVED)

    project_id: Mapped[int] = mapped_column(RowId, primary_key=True)
    # A hash of the source's name. See `citations.tag_of`.
    tag: Mapped[int] = mapped_column(sa.BigInteger, primary_key=True)
    message_id: Mapped[int] = belongs_to("messages", primary_key=True)
