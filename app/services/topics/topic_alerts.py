"""Finds the topics whose dislikes have jumped in the last 24 hours."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from app.database import todos
from app.models.base import db, utc_now
from app.models.feedback import BY_A_USER, IS_DISLIKE, Feedback, Origin
from app.models.projects import Project
from app.models.todos import Task
from app.models.topics import Topic, TopicAnswer
from app.services.topics import topic_counts, topics
from app.services.topics.jumps import FEWEST_DISLIKES, jumped, weekday_factor
from app.services.topics.topic_scope import Scope

DAY = timedelta(days=1)
DAYS_COMPARED, _FEWEST_DAYS = 28, 3
_FEWEST_PEOPLE = 3
_MOST_JUMPS = 10
# With more voted answers than this still to be grouped, the days before are undercounted.
_BACKLOG = 1000


@dataclass(frozen=True)
class Jump:
    topic: Topic
    title: str
    since: datetime
    until: datetime
    negative: int
    # The dislikes of an average day before.
    usual: float


def jumps(project: Project, agent_id: str | None) -> list[Jump]:
    """Lists the topics that have jumped, the largest first."""
    now = utc_now()
    today = Scope(now - DAY, now, agent_id)
    disliked = topic_counts.dislikes(project, today)
    if max(disliked.values(), default=0) < FEWEST_DISLIKES:
        return []
    if todos.count(Task.GROUP_RATED_ANSWER, project, _BACKLOG + 1) > _BACKLOG:
        return []
    # A young project or agent, or short retention, leaves fewer days to compare with.
    days = min((now - DAY - (_first_vote(project, agent_id) or now)) / DAY, DAYS_COMPARED)
    if days < _FEWEST_DAYS:
        return []

    before = Scope(now - DAY - DAYS_COMPARED * DAY, now - DAY, agent_id)
    earlier = topic_counts.dislikes(project, before)
    same_weekdays = []
    for weeks in range(1, int(days) // 7 + 1):
        end = now - timedelta(weeks=weeks)
        same_weekdays.append(
            topic_counts.dislikes(project, Scope(end - DAY, end, agent_id)).total()
        )
    weekday = weekday_factor(same_weekdays, earlier.total(), days)

    found = jumped(disliked, earlier, days, weekday)
    found = [key for key in found if _people(key, today) >= _FEWEST_PEOPLE][:_MOST_JUMPS]
    titles = topics.titles(found)
    return [
        Jump(
            db.session.get_one(Topic, key),
            titles[key],
            now - DAY,
            now,
            disliked[key],
            earlier[key] / days,
        )
        for key in found
        if key in titles
    ]


def _first_vote(project: Project, agent_id: str | None) -> datetime | None:
    query = Scope(agent_id=agent_id).votes(Feedback.created_at)
    query = query.where(Feedback.project_id == project.id, BY_A_USER)
    first: datetime | None = db.session.scalar(query.order_by(Feedback.created_at).limit(1))
    return first


def _people(topic_id: int, scope: Scope) -> int:
    """Counts who disliked the topic. One angry user is no alarm, nor is a file of undated votes."""
    person = sa.func.coalesce(Feedback.voter_id, -Feedback.id)
    query = scope.votes(sa.func.count(person.distinct())).where(
        TopicAnswer.topic_id == topic_id, IS_DISLIKE, Feedback.origin != Origin.IMPORT
    )
    people: int = db.session.execute(query).scalar_one()
    return people
