"""Compares the satisfaction of two sets of votes, and says how far chance could explain it."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from app.services.counts.daily_counts import Counts
from app.services.votes.feedback_filter import FeedbackFilter

MIN_VOTES = 10
WINDOW = timedelta(days=30)
_Z_95 = 1.96


class Interval(NamedTuple):
    low: float
    value: float
    high: float


class Verdict(StrEnum):
    TOO_FEW = "too_few"
    UNCLEAR = "unclear"
    HIGHER = "higher"
    LOWER = "lower"


def satisfaction(counts: Counts) -> Interval | None:
    """Wilson's 95% interval, which stays sound for few votes and for shares near 0 or 1."""
    if (share := counts.satisfaction) is None:
        return None
    pull = _Z_95**2 / counts.votes
    middle = (share + pull / 2) / (1 + pull)
    reach = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return Interval(max(0, middle - reach), share, min(1, middle + reach))


@dataclass(frozen=True)
class Side:
    # It finds the votes that were counted.
    votes: FeedbackFilter
    counts: Counts

    @property
    def interval(self) -> Interval | None:
        return satisfaction(self.counts)


@dataclass(frozen=True)
class Comparison:
    first: Side
    second: Side

    @property
    def difference(self) -> Interval | None:
        """The second's satisfaction less the first's, with Newcombe's 95% interval."""
        one, other = self.first.interval, self.second.interval
        if (
            not (one and other)
            or min(self.first.counts.votes, self.second.counts.votes) < MIN_VOTES
        ):
            return None
        value = other.value - one.value
        below = math.hypot(other.value - other.low, one.high - one.value)
        above = math.hypot(other.high - other.value, one.value - one.low)
        return Interval(value - below, value, value + above)

    @property
    def verdict(self) -> Verdict:
        if (difference := self.difference) is None:
            return Verdict.TOO_FEW
        if difference.low > 0:
            return Verdict.HIGHER
        return Verdict.LOWER if difference.high < 0 else Verdict.UNCLEAR


def around(moment: datetime, votes: FeedbackFilter) -> tuple[FeedbackFilter, FeedbackFilter]:
    """Narrows the votes to the window before a change, and to the window after it."""
    return (
        replace(votes, since=moment - WINDOW, until=moment),
        replace(votes, since=moment, until=moment + WINDOW),
    )
