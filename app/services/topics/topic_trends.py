"""Whether a topic is new, rising or falling, by the last two weeks of a period."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.models.base import db, utc_now
from app.models.projects import Project
from app.models.topics import Topic, TopicAnswer
from app.services.topics import topic_counts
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


class _Estimate(NamedTuple):
    value: int = 0
    # A sampled answer raises it by its weight squared.
    variance: int = 0

    def exceeds(self, other: "_Estimate") -> bool:
        """Whether it is a multiple of the other, by more than chance explains."""
        chance = _STANDARD_ERRORS * math.sqrt(self.variance + other.variance)
        return self.value - other.value > chance and self.value >= _FACTOR * other.value


class _Week:
    """What was asked and disliked in each topic."""

    def __init__(self, project: Project, week: Scope, among: Collection[int] | None) -> None:
        topic_id, weight = TopicAnswer.topic_id, TopicAnswer.weight
        query = week.answers(
            topic_id, sa.func.count(), sa.func.sum(weight), sa.func.sum(weight * weight)
        )
        if among is None:
            query = query.where(TopicAnswer.project_id == project.id)
        else:
            query = query.where(bulk.any_of(topic_id, among))
        self.grouped: defaultdict[int, int] = defaultdict(int)
        self.asked: defaultdict[int, _Estimate] = defaultdict(_Estimate)
        for key, grouped, estimated, variance in bulk.fetch(query.group_by(topic_id)):
            self.grouped[key] = grouped
            self.asked[key] = _Estimate(estimated, variance)
        self.disliked: defaultdict[int, _Estimate] = defaultdict(_Estimate)
        for key, dislikes in topic_counts.dislikes(project, week).items():
            self.disliked[key] = _Estimate(dislikes, dislikes)


def of(project: Project, scope: Scope, among: Collection[int] | None = None) -> dict[int, Trend]:
    """Gives the trend of each of these topics, or of every topic. It leaves out steady ones."""
    end = end_of(scope)
    start = end - WEEK
    topics = sa.select(Topic.id).filter_by(project_id=project.id)
    if not db.session.scalar(topics.where(Topic.first_asked_at < start).limit(1)):
        # In a project's first week there is nothing to compare with.
        return {}
    fresh = set(db.session.scalars(topics.where(Topic.first_asked_at >= start)))
    before = _Week(project, replace(scope, since=start - WEEK, until=start), among)
    last = _Week(project, replace(scope, since=start, until=end), among)

    trends = {}
    for key in {*before.asked, *last.asked, *last.disliked} if among is None else among:
        is_asked_more = last.asked[key].exceeds(before.asked[key])
        if key in fresh and last.grouped[key] >= NEW_FROM:
            trends[key] = Trend.NEW
        elif is_asked_more or last.disliked[key].exceeds(before.disliked[key]):
            trends[key] = Trend.RISING
        elif before.asked[key].exceeds(last.asked[key]):
            trends[key] = Trend.FALLING
    return trends
