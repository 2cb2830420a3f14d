"""A period as UTC days, whose counts are kept, and the few hours by which it differs from them."""

from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple

from app.models.base import utc_now
from app.models.counts import DAY, ORIGIN
from app.services.votes.feedback_filter import FeedbackFilter

_LAST_DAY = date.max.toordinal()


class Hours(NamedTuple):
    wanted: FeedbackFilter
    # 1 where the period has these hours and the days do not, and -1 the other way round.
    sign: int


def split(wanted: FeedbackFilter) -> tuple[range, list[Hours]]:
    first = _nearest_midnight(wanted.since) if wanted.since else 0
    end = _nearest_midnight(wanted.until) if wanted.until else _LAST_DAY
    if first >= end:
        return range(0), [Hours(wanted, 1)]
    ends = []
    if wanted.since:
        ends += _between(wanted, wanted.since, ORIGIN + first * DAY)
    if wanted.until:
        ends += _between(wanted, ORIGIN + end * DAY, wanted.until)
    return range(first, end), ends


def _nearest_midnight(moment: datetime) -> int:
    """Hours that are still to come have next to no votes, so they add no distance."""
    day, since_midnight = divmod(moment - ORIGIN, DAY)
    until_next = min(DAY - since_midnight, utc_now() - moment)
    return day + 1 if since_midnight and until_next < since_midnight else day


def _between(wanted: FeedbackFilter, start: datetime, end: datetime) -> list[Hours]:
    if start == end:
        return []
    hours = replace(wanted, since=min(start, end), until=max(start, end))
    return [Hours(hours, 1 if start < end else -1)]
