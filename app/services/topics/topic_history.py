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
from app.models.topics import Topic, TopicAnswer
from app.services.golden.recorded_questions import QUESTION
from app.services.topics import topic_counts, topic_trends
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
        week = replace(scope, since=since, until=until)
        answers = week.answers(sa.func.count()).where(TopicAnswer.topic_id == topic.id)
        given = db.session.execute(answers.where(TopicAnswer.recorded)).scalar_one()
        weeks.append(Week(first, last, given, *topic_counts.thumbs(topic, week)))
        if since <= topic.first_asked_at:
            break
    return weeks


def latest_questions(topic: Topic, scope: Scope) -> Sequence[Any]:
    query = scope.answers(
        Message.external_id, QUESTION.label("text"), Message.created_at, TopicAnswer.recorded
    )
    query = query.join(Message).where(TopicAnswer.topic_id == topic.id)
    return bulk.fetch(query.order_by(TopicAnswer.created_at.desc()).limit(_QUESTIONS))
