"""Answers a count from the tables that triggers keep, wherever the filter allows."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import cache
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.models.base import Condition, db, utc_now
from app.models.counts import DAY, ORIGIN, SLOT, VoteDay, VoteTotal
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.projects import Project
from app.services.votes.feedback_filter import NONE, FeedbackFilter

_LAST_DAY = date.max.toordinal()
_KEPT = ("status", "feedback_type", "agent_id", "model")


class Group(NamedTuple):
    status: Status
    feedback_type: FeedbackType
    agent_id: str | None
    model: str | None
    votes: int


def slot_of(moment: datetime) -> int:
    return (moment - ORIGIN) // SLOT


def _conditions(project: Project, wanted: FeedbackFilter) -> Iterator[Condition]:
    yield VoteDay.project_id == project.id
    yield VoteDay.votes > 0
    for name, value in _labels(wanted).items():
        yield getattr(VoteDay, name) == value


def _labels(wanted: FeedbackFilter) -> dict[str, str]:
    given = {name: getattr(wanted, name) for name in _KEPT}
    return {name: "" if value == NONE else value for name, value in given.items() if value}


def groups(project: Project, wanted: FeedbackFilter) -> list[Group]:
    """Counts votes by status, type, agent and model. The filter must pass `can_answer`."""
    if wanted.since or wanted.until:
        rows = _in_period(project, wanted)
    else:
        rows = _of_all_time(project, wanted, _KEPT)
    return [
        Group(status, kind, agent or None, model or None, votes)
        for status, kind, agent, model, votes in rows
    ]


@cache
def _totals(given: tuple[str, ...], by: tuple[str, ...]) -> sa.Executable:
    keys = [getattr(VoteTotal, name) for name in by]
    where = (getattr(VoteTotal, name) == sa.bindparam(name) for name in given)
    query = sa.select(*keys, sa.func.sum(VoteTotal.votes)).where(VoteTotal.votes > 0, *where)
    return query.group_by(*keys)


def _of_all_time(project: Project, wanted: FeedbackFilter, by: tuple[str, ...]) -> Sequence[Any]:
    given = {"project_id": project.id, **_labels(wanted)}
    return db.session.execute(_totals(tuple(given), by), given).all()


def _in_period(project: Project, wanted: FeedbackFilter) -> Sequence[Any]:
    days, ends = split_period(wanted)
    keys = [getattr(VoteDay, name) for name in _KEPT]
    kept = sa.select(*keys, sa.func.sum(VoteDay.votes)).where(
        *_conditions(project, wanted), VoteDay.day >= days.start, VoteDay.day < days.stop
    )
    parts: list[tuple[sa.Executable, int]] = [(kept.group_by(*keys), 1)]
    keys = [getattr(Feedback, name) for name in _KEPT]
    for hours, sign in ends:
        recount = sa.select(*keys, sa.func.count()).where(*hours.conditions(project.id))
        parts.append((recount.group_by(*keys), sign))
    sums: Counter[tuple[Any, Any, str, str]] = Counter()
    for query, sign in parts:
        for status, kind, agent, model, votes in db.session.execute(query):
            sums[status, kind, agent or "", model or ""] += sign * votes
    return [(*group, votes) for group, votes in (+sums).items()]


class Hours(NamedTuple):
    wanted: FeedbackFilter
    # 1 where the period has these hours and the days do not, and -1 the other way round.
    sign: int


def split_period(wanted: FeedbackFilter) -> tuple[range, list[Hours]]:
    """Splits a period into whole UTC days, whose counts are kept, and hours to recount."""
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
    """Picks the midnight that leaves the fewest hours to recount, counting only past hours."""
    day, since_midnight = divmod(moment - ORIGIN, DAY)
    until_next = min(DAY - since_midnight, utc_now() - moment)
    return day + 1 if since_midnight and until_next < since_midnight else day


def _between(wanted: FeedbackFilter, start: datetime, end: datetime) -> list[Hours]:
    if start == end:
        return []
    hours = replace(wanted, since=min(start, end), until=max(start, end))
    return [Hours(hours, 1 if start < end else -1)]
