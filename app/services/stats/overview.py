"""A period's headline figures, beside those of the period before."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from typing import Any

import sqlalchemy as sa

from app.models.answer_counts import ALL, RATED, USED_EXAMPLE
from app.models.base import db, utc_now
from app.models.feedback import Feedback, Status
from app.models.projects import Project
from app.services.votes import marks, rollups, stats, tag_counts
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.rollups import Group
from app.services.votes.tag_counts import Counts

_EARLIEST = datetime(1900, 1, 2)  # noqa: DTZ001 - compared with times on a local clock


@dataclass(frozen=True)
class Figures:
    """Its votes include those on whole chats, and on answers that nobody recorded."""

    scope: FeedbackFilter
    counts: Counts
    # The answers that a user has voted on.
    rated: int
    # The answers that used an example, and their votes.
    golden: Counts
    # The votes that were pending when the period ended.
    backlog: int
    # The votes by status, type, agent and model, and the marks among them, which `counts` omits.
    groups: Sequence[Group]
    marks: Sequence[Any]

    @property
    def waiting(self) -> FeedbackFilter:
        """Finds the votes of the backlog."""
        end = _past_end(self.scope)
        status = None if end else Status.PENDING
        return FeedbackFilter(agent_id=self.scope.agent_id, status=status, pending_at=end)

    @property
    def rated_share(self) -> float | None:
        return self.rated / self.counts.answers if self.counts.answers else None


@dataclass(frozen=True)
class Overview:
    current: Figures
    # None for a period with no start.
    previous: Figures | None


def overview(project: Project, scope: FeedbackFilter, zone: tzinfo = UTC) -> Overview:
    """`scope` gives `since`, `until` and `agent_id`. Call `count_before_report` first."""
    earlier = period_before(scope, zone)
    return Overview(_figures(project, scope), _figures(project, earlier) if earlier else None)


def period_before(scope: FeedbackFilter, zone: tzinfo) -> FeedbackFilter | None:
    """It is as long on the zone's clock, so whole days stay whole when the clocks change."""
    if scope.since is None:
        return None
    ends = scope.since, max(scope.since, scope.until or utc_now())
    start, end = (moment.astimezone(zone).replace(tzinfo=None) for moment in ends)
    since = max(start - (end - start), _EARLIEST).replace(tzinfo=zone).astimezone(UTC)
    return replace(scope, since=min(since, scope.since), until=scope.since)


def _figures(project: Project, scope: FeedbackFilter) -> Figures:
    tagged = tag_counts.in_period(project, scope, (ALL, RATED, USED_EXAMPLE))
    groups, marked = rollups.groups(project, scope), marks.in_period(project, scope)
    votes = stats.tally_of(groups, marked)
    return Figures(
        scope=scope,
        counts=Counts(tagged[ALL].answers, votes.positive, votes.negative),
        rated=tagged[RATED].answers,
        golden=tagged[USED_EXAMPLE],
        backlog=_backlog(project, scope),
        groups=groups,
        marks=marked,
    )


def _past_end(scope: FeedbackFilter) -> datetime | None:
    return scope.until if scope.until and scope.until < utc_now() else None


def _backlog(project: Project, scope: FeedbackFilter) -> int:
    end = _past_end(scope)
    cast = FeedbackFilter(agent_id=scope.agent_id, until=end)
    still_pending = vote_queries.count(project, replace(cast, status=Status.PENDING))
    if end is None:
        return still_pending
    # The time of the vote is hidden from the planner, which would read every earlier vote.
    decided_since = sa.select(sa.func.count()).where(
        *replace(cast, until=None).conditions(project.id),
        Feedback.reviewed_at >= end,
        sa.func.coalesce(Feedback.created_at, end) < end,
    )
    return still_pending + db.session.execute(decided_since).scalar_one()
