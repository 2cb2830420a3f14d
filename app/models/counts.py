"""Counts of votes and answers, so that no page has to count a million rows.

Only triggers write these tables, in the transaction of the change itself, so they are exact
whichever way a row comes or goes. A count that has fallen to zero keeps its row.
"""

from datetime import UTC, datetime, timedelta
from typing import Annotated

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import DERIVED, Base, RowId
from app.models.feedback import FeedbackType, Status

# Days and slots are numbered from here. Every time zone's day begins at the start of a slot.
ORIGIN = datetime(1, 1, 1, tzinfo=UTC)
DAY = timedelta(days=1)
SLOT = timedelta(minutes=15)

# As many bits as both databases can add up in a signed 64-bit number.
BLOCK = 62
Bits = Annotated[int, mapped_column(sa.BigInteger)]


class OfProject:
    __table_args__ = DERIVED

    project_id: Mapped[int] = mapped_column(RowId, primary_key=True, sort_order=-2)


class _VoteGroup(OfProject):
    status: Mapped[Status] = mapped_column(primary_key=True)
    feedback_type: Mapped[FeedbackType] = mapped_column(primary_key=True)
    # Empty for none, because a key cannot be null.
    agent_id: Mapped[str] = mapped_column(primary_key=True)
    model: Mapped[str] = mapped_column(primary_key=True)
    votes: Mapped[int]


class VoteTotal(_VoteGroup, Base):
    __tablename__ = "count_totals"


class VoteDay(_VoteGroup, Base):
    __tablename__ = "count_days"

    day: Mapped[int] = mapped_column(primary_key=True, sort_order=-1)


class VoteBlock(OfProject, Base):
    """Which votes have each status and type: bit n stands for the id `block * BLOCK + n`."""

    __tablename__ = "count_blocks"

    block: Mapped[int] = mapped_column(RowId, primary_key=True)
    pending: Mapped[Bits]
    auto_approved: Mapped[Bits]
    reviewed: Mapped[Bits]
    dismissed: Mapped[Bits]
    positive: Mapped[Bits]
    negative: Mapped[Bits]


class VoteSlot(OfProject, Base):
    __tablename__ = "count_slots"

    slot: Mapped[int] = mapped_column(primary_key=True)
    positive: Mapped[int]
    negative: Mapped[int]
    # Golden examples whose earliest vote is in this slot.
    examples: Mapped[int]


class ReviewTime(OfProject, Base):
    """Decided votes by the day of the vote, and by how long the decision took."""

    __tablename__ = "count_review_times"

    day: Mapped[int] = mapped_column(primary_key=True)
    # Rounded down to whole minutes, hours or days, as it is shown.
    minutes: Mapped[int] = mapped_column(primary_key=True)
    votes: Mapped[int]


class ExampleStart(Base):
    """The slot that an example is counted in."""

    __tablename__ = "count_example_starts"
    __table_args__ = DERIVED

    example_id: Mapped[int] = mapped_column(RowId, primary_key=True, autoincrement=False)
    project_id: Mapped[int] = mapped_column(RowId)
    slot: Mapped[int]
