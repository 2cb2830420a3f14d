"""Feedback over time, by agent and model, and how fast it is reviewed."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any, Literal

import sqlalchemy as sa

from app.lib import times
from app.models.answer_counts import CountedAnswer
from app.models.base import db, utc_now
from app.models.counts import ReviewTime, VoteDay, VoteSlot
from app.models.feedback import Feedback
from app.models.projects import Project
from app.services.votes import marks, rollups
from app.services.votes.counting import day_of
from app.services.votes.feedback_filter import NONE, FeedbackFilter
from app.services.votes.rollups import Group
from app.services.votes.stats import Tally

_MAX_SPANS = 92
_MAX_GROUPS = 50


@dataclass(frozen=True)
class Span:
    """Whole days in the viewer's zone, both ends included."""

    first: date
    last: date
    tally: Tally = field(default_factory=Tally)

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    def bounds(self, zone: tzinfo) -> tuple[datetime, datetime]:
        return times.start_of(self.first, zone), times.start_of(self.last + timedelta(days=1), zone)


def _divide(period: Span) -> Iterator[Span]:
    """Into days, or for a long period into whole weeks."""
    step = 1 if period.days <= _MAX_SPANS else 7 * -(-period.days // (7 * _MAX_SPANS))
    for offset in range(0, period.days, step):
        first = period.first + timedelta(days=offset)
        yield Span(first, min(first + timedelta(days=step - 1), period.last))


def over_time(
    project: Project, period: Span, zone: tzinfo, marked: Iterable[Any] = ()
) -> list[Span]:
    spans = list(_divide(period))
    # The edges are worked out here, since the databases know time zones differently or not at all.
    starts = [rollups.slot_of(span.bounds(zone)[0]) for span in spans]
    end = rollups.slot_of(period.bounds(zone)[1])
    # The longest run of slots that no edge cuts: a day, or an hour where the clocks change.
    run = math.gcd(*(edge - starts[0] for edge in (*starts, end))) or 1
    number = ((VoteSlot.slot - starts[0]) // run).label("number")
    query = sa.select(number, sa.func.sum(VoteSlot.positive), sa.func.sum(VoteSlot.negative)).where(
        VoteSlot.project_id == project.id, VoteSlot.slot >= starts[0], VoteSlot.slot < end
    )
    for runs, positive, negative in db.session.execute(query.group_by("number")).all():
        tally = spans[bisect_right(starts, starts[0] + runs * run) - 1].tally
        tally.positive += positive
        tally.negative += negative
    for mark in marked:
        span = spans[bisect_right(starts, rollups.slot_of(mark.created_at)) - 1]
        span.tally.set_apart(mark.feedback_type)
    return spans


def of_agent_over_time(project: Project, period: Span, agent_id: str) -> list[Span]:
    """The days are UTC's, since that is how each agent's votes are kept."""
    spans = list(_divide(period))
    starts = [day_of(span.bounds(UTC)[0]) for span in spans]
    since, until = period.bounds(UTC)
    query = sa.select(VoteDay.day, VoteDay.feedback_type, VoteDay.votes).where(
        VoteDay.project_id == project.id,
        VoteDay.day.between(starts[0], day_of(until) - 1),
        VoteDay.agent_id == ("" if agent_id == NONE else agent_id),
    )
    for day, feedback_type, votes in db.session.execute(query).all():
        spans[bisect_right(starts, day) - 1].tally.add(feedback_type, votes)
    scope = FeedbackFilter(since=since, until=until, agent_id=agent_id)
    for mark in marks.in_period(project, scope):
        spans[bisect_right(starts, day_of(mark.created_at)) - 1].tally.set_apart(mark.feedback_type)
    return spans


def whole_history(project: Project, zone: tzinfo) -> Span:
    """Covers every answer and vote, and today."""
    ends = (
        sa.select(end(model.created_at)).where(model.project_id == project.id).scalar_subquery()
        for model in (Feedback, CountedAnswer)
        for end in (sa.func.min, sa.func.max)
    )
    moments = filter(None, (utc_now(), *db.session.execute(sa.select(*ends)).one()))
    days = [moment.astimezone(zone).date() for moment in moments]
    return Span(min(days), max(days))


def split_by(
    groups: Iterable[Group], label: Literal["agent_id", "model"], marked: Iterable[Any] = ()
) -> list[tuple[str | None, Tally]]:
    """The most voted first."""
    tallies: dict[str | None, Tally] = {}
    for group in groups:
        tallies.setdefault(getattr(group, label), Tally()).add(group.feedback_type, group.votes)
    for mark in marked:
        tallies.get(getattr(mark, label) or None, Tally()).set_apart(mark.feedback_type)
    return sorted(tallies.items(), key=lambda item: (-item[1].total, item[0] or ""))[:_MAX_GROUPS]


def agents(project: Project) -> list[str]:
    return sorted(
        filter(None, dict(split_by(rollups.groups(project, FeedbackFilter()), "agent_id")))
    )


def median_time_to_review(project: Project, period: FeedbackFilter) -> timedelta | None:
    """From the vote to its approval or dismissal, right to the unit that it is shown in."""
    days, ends = rollups.split_period(period)
    kept = sa.select(ReviewTime.minutes, sa.func.sum(ReviewTime.votes)).where(
        ReviewTime.project_id == project.id,
        ReviewTime.day >= days.start,
        ReviewTime.day < days.stop,
    )
    votes_by_minutes = Counter(dict(db.session.execute(kept.group_by(ReviewTime.minutes)).all()))
    decided = sa.select(Feedback.created_at, Feedback.reviewed_at).where(
        Feedback.reviewed_at.is_not(None)
    )
    for hours, sign in ends:
        within = replace(hours, decided=True).conditions(project.id)
        for cast_at, decided_at in db.session.execute(decided.where(*within)):
            votes_by_minutes[_minutes_as_kept(cast_at, decided_at)] += sign
    remaining = votes_by_minutes.total() / 2
    for minutes, votes in sorted((+votes_by_minutes).items()):
        if (remaining := remaining - votes) <= 0:
            return timedelta(minutes=minutes)
    return None


def _minutes_as_kept(cast_at: datetime, decided_at: Any) -> int:
    """Rounded as the triggers of `ReviewTime` do it, so that it can be taken from those counts."""
    took: timedelta = decided_at.replace(microsecond=0) - cast_at.replace(microsecond=0)
    minutes = max(0, took // timedelta(minutes=1))
    return minutes - minutes % (1440 if minutes >= 1440 else 60 if minutes >= 60 else 1)
