"""Feedback over time, by agent and model, and how fast it is reviewed."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, tzinfo
from typing import Literal

import sqlalchemy as sa

from app.lib import times
from app.models.base import db, utc_now
from app.models.chats import IS_RECORDED, Message
from app.models.counts import Dimension
from app.models.feedback import Feedback
from app.models.projects import Project
from app.services.counts import daily_counts, days
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.tallies import Tally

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
    project: Project, period: Span, zone: tzinfo, agent_id: str | None = None
) -> list[Span]:
    """Counts users' votes for each day or week of the period."""
    spans = list(_divide(period))
    # The edges are worked out here, since the databases know time zones differently or not at all.
    starts = [days.slot_of(span.bounds(zone)[0]) for span in spans]
    since, until = period.bounds(zone)
    scope = FeedbackFilter(since=since, until=until, agent_id=agent_id)
    for slot, counts in daily_counts.by(project, Dimension.SLOT, scope).items():
        tally = spans[bisect_right(starts, int(slot)) - 1].tally
        tally.positive += counts.positive
        tally.negative += counts.negative
    return spans


def whole_history(project: Project, zone: tzinfo) -> Span:
    """Covers every answer and vote, and today."""
    votes = sa.select(Feedback.created_at).filter_by(project_id=project.id)
    answers = sa.select(Message.created_at).filter_by(project_id=project.id).where(IS_RECORDED)
    dates = [utc_now().astimezone(zone).date()]
    for query in (votes, answers):
        for direction in (sa.asc, sa.desc):
            if moment := db.session.scalar(query.order_by(direction("created_at")).limit(1)):
                dates.append(moment.astimezone(zone).date())
    return Span(min(dates), max(dates))


def split_by(
    project: Project, scope: FeedbackFilter, label: Literal["agent", "model"]
) -> list[tuple[str | None, Tally]]:
    """Counts users' votes by agent or by model, the most voted first."""
    found = daily_counts.by(
        project, Dimension.MODEL, scope, key="agent_id" if label == "agent" else "value"
    )
    names = sorted(found, key=lambda name: (-found[name].votes, name))
    return [
        (name or None, Tally(found[name].positive, found[name].negative))
        for name in names[:_MAX_GROUPS]
    ]


def median_time_to_review(project: Project, period: FeedbackFilter) -> timedelta | None:
    """From the vote to its approval or dismissal, right to the unit that it is shown in."""
    by_minutes = daily_counts.by(project, Dimension.REVIEW_MINUTES, period)
    remaining = sum(counts.votes for counts in by_minutes.values()) / 2
    for minutes in sorted(by_minutes, key=int):
        remaining -= by_minutes[minutes].votes
        if remaining <= 0:
            return timedelta(minutes=int(minutes))
    return None
