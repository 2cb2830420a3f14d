"""The test for a jump: is a day's count of dislikes too high for the days before it?"""

import math
from collections import Counter
from collections.abc import Sequence

FEWEST_DISLIKES = 5
_FACTOR = 2.5
# The chance of a false alarm at one look, shared between all the topics that could raise one.
_CHANCE = 0.002
# Imagined dislikes on every day, so that a quiet project's weekdays count as alike.
_PRIOR = 10
# An earlier jump on the same weekday must not hide the next one.
_QUIETEST, _BUSIEST = 0.4, 2.0


def weekday_factor(same_weekdays: Sequence[int], total: int, days: float) -> float:
    """How busy this time of the week is beside an average day, by all topics' dislikes."""
    if not same_weekdays:
        return 1
    usual = sum(same_weekdays) / len(same_weekdays)
    return min(max((usual + _PRIOR) / (total / days + _PRIOR), _QUIETEST), _BUSIEST)


def jumped(today: Counter[int], before: Counter[int], days: float, weekday: float) -> list[int]:
    """Takes each topic's dislikes, and returns the topics that have jumped, the largest first."""
    tested = sum(dislikes >= FEWEST_DISLIKES for dislikes in (today + before).values())
    found = []
    for topic, dislikes in sorted(today.items(), key=lambda each: (-each[1], each[0])):
        usual = weekday * before[topic] / days
        if dislikes < max(FEWEST_DISLIKES, _FACTOR * usual):
            continue
        if _chance(dislikes, before[topic], weekday / (weekday + days)) < _CHANCE / tested:
            found.append(topic)
    return found


def _chance(today: int, before: int, share: float) -> float:
    """The binomial chance that so many or more fall on one day, if their rate has not changed."""
    total = today + before

    def exactly(count: int) -> float:
        ways = math.lgamma(total + 1) - math.lgamma(count + 1) - math.lgamma(total - count + 1)
        return math.exp(ways + count * math.log(share) + (total - count) * math.log1p(-share))

    return sum(map(exactly, range(today, total + 1)))
