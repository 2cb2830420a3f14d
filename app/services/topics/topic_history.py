"""What was asked in one topic, and how its answers fared week by week."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta, tzinfo
from typing import Any

import sqlalchemy as sa

from app.database import bulk
from app.lib import times
from app.models.base import db
from app.models.chats import Message
from app.models.topics import Topic, TopicAnswer, TopicVote, VoteKind
from app.services.golden.recorded_questions import QUESTION
from app.services.topics import topic_trends
from app.services.topics.topic_scope import Scope

_WEEKS = 8
_QUESTIONS = 10


@dataclass(frozen=True)
class Week:
    """Seven days in the viewer's zone, both ends included."""

    first: date
    last: date
    answers: int
    positive: int
    negative: int


def by_week(topic: Topic, scope: Scope, zone: tzinfo) -> list[Week]:
    """Gives the weeks up to the period's end, newest first, back to the topic's first question."""
    end = (topic_trends.end_of(scope) - timedelta.resolution).astimezone(zone).date()
    weeks = []
    for back in range(_WEEKS):
        last = end - timedelta(weeks=back)
        first = last - timedelta(days=6)
        since, until = times.start_of(first, zone), times.start_of(last + timedelta(days=1), zone)
        weeks.append(Week(first, last, *_counts(topic, replace(scope, since=since, until=until))))
        if since <= topic.first_asked_at:
            break
    return weeks


def _counts(topic: Topic, scope: Scope) -> Sequence[int]:
    count = sa.select(sa.func.count())
    votes = count.where(TopicVote.topic_id == topic.id, *scope.on(TopicVote))
    counts = (
        count.where(TopicAnswer.topic_id == topic.id, TopicAnswer.recorded, *scope.on(TopicAnswer)),
        votes.where(TopicVote.kind == VoteKind.POSITIVE),
        votes.where(TopicVote.kind == VoteKind.NEGATIVE),
    )
    return db.session.execute(sa.select(*(each.scalar_subquery() for each in counts))).one()


def latest_questions(topic: Topic, scope: Scope) -> Sequence[Any]:
    query = (
        sa.select(
            Message.external_id, QUESTION.label("text"), Message.created_at, TopicAnswer.recorded
        )
        .join_from(TopicAnswer, Message)
        .where(TopicAnswer.topic_id == topic.id, *scope.on(TopicAnswer))
    )
    return bulk.fetch(query.order_by(TopicAnswer.created_at.desc()).limit(_QUESTIONS))
