"""Answers a count from the tables that triggers keep, wherever the filter allows."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.models.base import Condition, db
from app.models.counts import DAY, ORIGIN, SLOT, VoteDay, VoteTotal
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.projects import Project
from app.services.votes import search_counts, whole_days
from app.services.votes.feedback_filter import ANYONE, NONE, FeedbackFilter

_KEPT = ("status", "feedback_type", "agent_id", "model")
_AUTO_APPROVED_NEGATIVES = FeedbackFilter(
    status=Status.AUTO_APPROVED, feedback_type=FeedbackType.NEGATIVE
)


class Group(NamedTuple):
    status: Status
    feedback_type: FeedbackType
    agent_id: str | None
    model: str | None
    votes: int


def slot_of(moment: datetime) -> int:
    return (moment - ORIGIN) // SLOT


def can_answer(wanted: FeedbackFilter) -> bool:
    kept = {name: getattr(wanted, name) for name in (*_KEPT, "since", "until")}
    return wanted == FeedbackFilter(**kept)


def _conditions(project: Project, wanted: FeedbackFilter) -> Iterator[Condition]:
    yield VoteDay.project_id == project.id
    yield VoteDay.votes > 0
    for name, value in _labels(wanted).items():
        yield getattr(VoteDay, name) == value


def _labels(wanted: FeedbackFilter) -> dict[str, str]:
    given = {name: getattr(wanted, name) for name in _KEPT}
    return {name: "" if value == NONE else value for name, value in given.items() if value}


def groups(project: Project, wanted: FeedbackFilter) -> list[Group]:
    """For a filter that `can_answer`."""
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
    days, ends = whole_days.split(wanted)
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


def by_status(project: Project, wanted: FeedbackFilter) -> Counter[Status]:
    """For any filter."""
    if split := _as_a_difference(wanted):
        return by_status(project, split[0]) - by_status(project, split[1])
    found: Counter[Status] = Counter()
    if can_answer(wanted) and not (wanted.since or wanted.until):
        found.update(dict(_of_all_time(project, wanted, ("status",))))
    elif can_answer(wanted):
        for group in groups(project, wanted):
            found[group.status] += group.votes
    elif not wanted.needs_answer or by_status(project, _AUTO_APPROVED_NEGATIVES):
        found.update(_recount(project, wanted))
    return found


def _as_a_difference(wanted: FeedbackFilter) -> tuple[FeedbackFilter, FeedbackFilter] | None:
    """Most votes have no reason and no assignee, so it is quicker to count those that have."""
    if wanted.has_reason is False and can_answer(whole := replace(wanted, has_reason=None)):
        return whole, replace(whole, has_reason=True)
    if wanted.assignee == NONE and can_answer(whole := replace(wanted, assignee=None)):
        return whole, replace(whole, assignee=ANYONE)
    return None


def _recount(project: Project, wanted: FeedbackFilter) -> dict[Status, int]:
    if search_counts.can_answer(wanted):
        return search_counts.by_status(project, wanted)
    # Grouping would sort the rows first.
    tallies = (sa.func.count().filter(Feedback.status == status) for status in Status)
    row = db.session.execute(sa.select(*tallies).where(*wanted.conditions(project.id))).one()
    return dict(zip(Status, row, strict=True))


def skip_days(
    project: Project, wanted: FeedbackFilter, offset: int, *, newest_first: bool
) -> tuple[FeedbackFilter, int]:
    """For a filter that `can_answer`: the same page at a smaller offset, by leaving out days."""
    if wanted.since or wanted.until:
        return wanted, offset
    query = sa.select(VoteDay.day, sa.func.sum(VoteDay.votes)).group_by(VoteDay.day)
    ordered = query.order_by(VoteDay.day.desc() if newest_first else VoteDay.day)
    remaining = offset
    with db.session.connection().execute(ordered.where(*_conditions(project, wanted))) as days:
        for day, votes in days:
            if remaining < votes:
                start = ORIGIN + day * DAY
                bound = {"until": start + DAY} if newest_first else {"since": start}
                return replace(wanted, **bound), remaining  # type: ignore[arg-type]
            remaining -= votes
    return wanted, offset
