"""Counts any period exactly: from the stored days where it can, and from the tables elsewhere."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa

from app.database import bulk, todos
from app.models.base import db
from app.models.chats import IS_RECORDED, Message
from app.models.counts import DailyCount, Dimension
from app.models.feedback import Feedback
from app.models.projects import Project
from app.models.todos import Task
from app.services.counts import days
from app.services.counts.dimensions import Period
from app.services.votes.feedback_filter import NONE, FeedbackFilter

_MAX_AGENTS = 200


@dataclass(frozen=True)
class Counts:
    """The answers given in a period, and the votes cast in it."""

    answers: int = 0
    positive: int = 0
    negative: int = 0

    @property
    def votes(self) -> int:
        return self.positive + self.negative

    @property
    def satisfaction(self) -> float | None:
        return self.positive / self.votes if self.votes else None

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.answers + other.answers,
            self.positive + other.positive,
            self.negative + other.negative,
        )

    def __sub__(self, other: "Counts") -> "Counts":
        return self + Counts(-other.answers, -other.positive, -other.negative)


def by(
    project: Project,
    dimension: Dimension,
    scope: FeedbackFilter,
    among: Collection[str] | None = None,
    key: Literal["value", "agent_id"] = "value",
) -> defaultdict[str, Counts]:
    """Counts by each value of the dimension, or those `among` these, or else by agent.

    `scope` gives the period and the agent. The key for no value or agent is the empty string.
    """
    whole_days, changed_days, uncounted = _split(project, scope)
    agent_id = "" if scope.agent_id == NONE else scope.agent_id or None

    column = getattr(DailyCount, key)
    sums = map(sa.func.sum, (DailyCount.answers, DailyCount.positive, DailyCount.negative))
    stored = sa.select(column, *sums).filter_by(project_id=project.id, dimension=dimension)
    # The sum keeps the planner off the index by day, with which it would have to sort the rows.
    day = DailyCount.day + 0
    stored = stored.where(day >= whole_days.start, day < whole_days.stop, day.not_in(changed_days))
    if agent_id is not None:
        stored = stored.where(DailyCount.agent_id == agent_id)
    if among is not None:
        stored = stored.where(bulk.any_of(DailyCount.value, among))
    found: defaultdict[str, Counts] = defaultdict(Counts)
    for name, *counts in bulk.fetch(stored.group_by(column)):
        found[name] = Counts(*counts)

    for period in uncounted:
        for row in period.count(dimension, among):
            if agent_id in (None, row.agent_id):
                found[getattr(row, key)] += Counts(row.answers, row.positive, row.negative)
    return found


def _split(project: Project, scope: FeedbackFilter) -> tuple[range, list[int], list[Period]]:
    """Returns the scope's whole days, those of them that have changed, and the periods to count.

    These are the changed days, and the hours at either end that make no whole day.
    """
    since = scope.since or days.ORIGIN
    until = scope.until or days.start_of(days.LAST_DAY)
    first, end = -((days.ORIGIN - since) // days.DAY), days.day_of(until)
    if first >= end:
        return range(0), [], [Period(project.id, since, until)]
    changed = sorted(day for day in _changed_days(project) if first <= day < end)

    spans = [(since, days.start_of(first))]
    spans += [(days.start_of(day), days.start_of(day + 1)) for day in changed]
    spans.append((days.start_of(end), until))
    periods: list[Period] = []
    for start, stop in spans:
        if periods and periods[-1].until == start:
            periods[-1] = Period(project.id, periods[-1].since, stop)
        elif start < stop:
            periods.append(Period(project.id, start, stop))
    return range(first, end), changed, periods


def _changed_days(project: Project) -> Iterable[int]:
    """Gives the days whose stored counts are out of date.

    A new answer's day is listed only once it is indexed. Otherwise all the answers that PostgreSQL
    records side by side would wait for that one row.
    """
    listed = todos.subjects(Task.COUNT_DAY, project).order_by(None)
    unindexed = todos.subjects(Task.INDEX_ANSWER, project).order_by(None)
    their_day = days.seconds_in_sql(Message.created_at) // int(days.DAY.total_seconds())
    return db.session.scalars(listed.union(sa.select(their_day).where(Message.id.in_(unindexed))))


def agents_with_votes(project: Project) -> list[str]:
    return _agents(project, Dimension.STATUS, sa.select(Feedback.agent_id), Feedback)


def agents_with_answers(project: Project) -> list[str]:
    recorded = sa.select(Message.agent_id).where(IS_RECORDED)
    return _agents(project, Dimension.KIND_OF_ANSWER, recorded, Message)


def _agents(
    project: Project,
    dimension: Dimension,
    rows: sa.Select[str | None],
    table: type[Feedback | Message],
) -> list[str]:
    """Lists the agents by name. It is quicker than `by`, since it counts nothing."""
    _, changed_days, uncounted = _split(project, FeedbackFilter())
    stored = sa.select(DailyCount.agent_id).filter_by(project_id=project.id, dimension=dimension)
    names: set[str | None] = set(
        db.session.scalars(stored.where(DailyCount.day.not_in(changed_days)).distinct())
    )
    for period in uncounted:
        within = table.created_at >= period.since, table.created_at < period.until
        names.update(
            db.session.scalars(rows.where(table.project_id == project.id, *within).distinct())
        )
    return sorted(filter(None, names))[:_MAX_AGENTS]


def recount(project: Project, day: int) -> Iterator[bulk.Columns]:
    """Yields a day's rows for `DailyCount`. It only reads, so it needs no lock."""
    period = Period(project.id, days.start_of(day), days.start_of(min(day + 1, days.LAST_DAY)))
    for dimension in Dimension:
        found: defaultdict[tuple[str, str], Counts] = defaultdict(Counts)
        for row in period.count(dimension):
            found[row.value, row.agent_id] += Counts(row.answers, row.positive, row.negative)
        for (value, agent_id), counts in found.items():
            key = {"project_id": project.id, "dimension": dimension, "day": day}
            yield key | {"value": value, "agent_id": agent_id} | vars(counts)


def forget(project: Project, day: int) -> None:
    db.session.execute(sa.delete(DailyCount).filter_by(project_id=project.id, day=day))
