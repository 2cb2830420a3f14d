"""Whether a topic is new, rising or falling, by the last two weeks of a period."""

from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from enum import StrEnum

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from app.database import bulk, id_lists
from app.database.id_lists import Ids
from app.models.base import Condition, db, utc_now
from app.models.projects import Project
from app.models.topics import Topic, TopicAnswer, TopicVote, VoteKind
from app.services.topics.topic_scope import Scope

WEEK = timedelta(days=7)
# A question that was asked once or twice is not news.
NEW_FROM = 3
_FACTOR = 2
_STANDARD_ERRORS = 2.5
_EARLIEST_END = datetime.min.replace(tzinfo=UTC) + 52 * WEEK


class Trend(StrEnum):
    NEW = "new"
    RISING = "rising"
    FALLING = "falling"
    STEADY = "steady"


def end_of(scope: Scope) -> datetime:
    return max(min(scope.until or utc_now(), utc_now()), _EARLIEST_END)


def _weeks(scope: Scope) -> tuple[Scope, Scope]:
    """The week before the period's last, and its last."""
    end = end_of(scope)
    return (
        replace(scope, since=end - 2 * WEEK, until=end - WEEK),
        replace(scope, since=end - WEEK, until=end),
    )


def of(project: Project, scope: Scope, topic_ids: Collection[int]) -> dict[int, Trend]:
    """Leaves out the steady ones."""
    found = _trends(project, scope, topic_ids)
    return {key: trend for trend, ids in found.items() for key in ids.tolist()}


def topics_that_are(project: Project, scope: Scope, trend: Trend) -> Ids:
    return _trends(project, scope, None)[trend]


def _trends(project: Project, scope: Scope, topic_ids: Collection[int] | None) -> dict[Trend, Ids]:
    def among(column: sa.SQLColumnExpression[int], owner: sa.SQLColumnExpression[int]) -> Condition:
        return owner == project.id if topic_ids is None else bulk.any_of(column, topic_ids)

    before, last = _weeks(scope)
    asked = sa.select(TopicAnswer.topic_id, TopicAnswer.weight).where(
        among(TopicAnswer.topic_id, TopicAnswer.project_id)
    )
    one = sa.literal_column("1", sa.Integer).label("weight")
    disliked = sa.select(TopicVote.topic_id, one).where(
        among(TopicVote.topic_id, TopicVote.project_id), TopicVote.kind == VoteKind.NEGATIVE
    )
    series = [
        *(id_lists.fetch_columns(asked.where(*week.on(TopicAnswer))) for week in (before, last)),
        *(id_lists.fetch_columns(disliked.where(*week.on(TopicVote))) for week in (before, last)),
    ]
    size = 1 + max(int(ids.max(initial=0)) for ids, _ in series)
    # The second row is the variance, which a sampled answer raises by its weight squared.
    asked_before, asked_now, disliked_before, disliked_now = (
        np.array([np.bincount(ids, weights**power, size) for power in (1, 2)], np.float64)
        for ids, weights in series
    )
    started = sa.select(Topic.id).where(
        among(Topic.id, Topic.project_id), Topic.first_asked_at >= last.since
    )
    fresh = np.isin(np.arange(size), id_lists.fetch(started))
    new = fresh & (np.bincount(series[1][0], minlength=size) >= NEW_FROM)
    rising = ~new & (_exceeds(asked_now, asked_before) | _exceeds(disliked_now, disliked_before))
    falling = ~rising & _exceeds(asked_before, asked_now)
    found = {Trend.NEW: new, Trend.RISING: rising, Trend.FALLING: falling}
    # In a project's first week there is nothing to compare with.
    oldest = db.session.scalar(
        sa.select(sa.func.min(Topic.first_asked_at)).filter_by(project_id=project.id)
    )
    has_a_past = bool(oldest and last.since and oldest < last.since)
    return {trend: np.flatnonzero(which & has_a_past) for trend, which in found.items()}


def _exceeds(more: NDArray[np.float64], fewer: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Tells where one count is a multiple of the other, by more than chance explains."""
    beyond_chance = more[0] - fewer[0] > _STANDARD_ERRORS * np.sqrt(more[1] + fewer[1])
    exceeds: NDArray[np.bool_] = beyond_chance & (more[0] >= _FACTOR * fewer[0])
    return exceeds
