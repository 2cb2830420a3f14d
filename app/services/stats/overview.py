"""A period's headline figures, beside those of the period before."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo

import sqlalchemy as sa

from app.models.base import db, utc_now
from app.models.counts import Dimension
from app.models.feedback import Feedback, Status
from app.models.projects import Project
from app.services.counts import daily_counts
from app.services.counts.daily_counts import Counts
from app.services.counts.dimensions import KindOfAnswer
from app.services.stats import totals
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.tallies import Tally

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
    tally: Tally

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
    """`scope` gives `since`, `until` and `agent_id`. Call `index_before_report` first."""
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
    answers = daily_counts.by(project, Dimension.KIND_OF_ANSWER, scope)
    tally = totals.tally(project, scope)
    return Figures(
        scope=scope,
        counts=Counts(answers[KindOfAnswer.RECORDED].answers, tally.positive, tally.negative),
        rated=answers[KindOfAnswer.RATED].answers,
        golden=answers[KindOfAnswer.USED_AN_EXAMPLE],
        backlog=_backlog(project, scope),
        tally=tally,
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
