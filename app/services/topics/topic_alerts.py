"""Finds the topics whose dislikes have jumped in the last 24 hours."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import sqlalchemy as sa

from app.models.base import db, utc_now
from app.models.feedback import Feedback, Origin
from app.models.projects import Project
from app.models.topics import Topic, TopicVote, UngroupedAnswer, VoteKind
from app.services.topics import topics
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
    """The largest come first."""
    now = utc_now()
    today = Scope(now - DAY, now, agent_id)
    before = Scope(now - DAY - DAYS_COMPARED * DAY, now - DAY, agent_id)
    latest = topics.voted(project, today, VoteKind.NEGATIVE)
    ids, counts = np.unique(latest, return_counts=True)
    if counts.max(initial=0) < FEWEST_DISLIKES or _has_a_backlog(project):
        return []
    days = min((now - DAY - _first_vote(project, agent_id, now)) / DAY, DAYS_COMPARED)
    if days < _FEWEST_DAYS:
        return []
    earlier = np.bincount(topics.voted(project, before, VoteKind.NEGATIVE), minlength=ids[-1] + 1)
    disliked = np.bincount(latest, minlength=len(earlier))
    ends = (now - 7 * DAY * week for week in range(1, int(days) // 7 + 1))
    same_weekdays = [
        len(topics.voted(project, Scope(end - DAY, end, agent_id), VoteKind.NEGATIVE))
        for end in ends
    ]
    weekday = weekday_factor(same_weekdays, int(earlier.sum()), days)
    found = sorted(jumped(disliked, earlier, days, weekday), key=lambda key: -disliked[key])
    found = [key for key in found if _people(key, today) >= _FEWEST_PEOPLE][:_MOST_JUMPS]
    return [
        Jump(db.session.get_one(Topic, key), title, now - DAY, now, int(disliked[key]), usual)
        for key, usual in zip(found, (earlier[found] / days).tolist(), strict=True)
        for title in topics.titles([key]).values()
    ]


def _has_a_backlog(project: Project) -> bool:
    waiting = sa.select(UngroupedAnswer.message_id).filter_by(project_id=project.id, voted=True)
    return db.session.scalar(waiting.offset(_BACKLOG).limit(1)) is not None


def _first_vote(project: Project, agent_id: str | None, otherwise: datetime) -> datetime:
    """A young project or agent, or short retention, leaves fewer days to compare with."""
    first = sa.select(TopicVote.created_at).filter_by(project_id=project.id)
    first = first.where(*Scope(agent_id=agent_id).on(TopicVote)).order_by(TopicVote.created_at)
    kinds = VoteKind.POSITIVE, VoteKind.NEGATIVE
    return min(db.session.scalar(first.filter_by(kind=k).limit(1)) or otherwise for k in kinds)


def _people(topic_id: int, scope: Scope) -> int:
    """One angry user is no alarm, and neither is a file of votes that came without dates."""
    query = (
        sa.select(sa.func.count(sa.func.coalesce(Feedback.voter_id, -Feedback.id).distinct()))
        .join_from(TopicVote, Feedback)
        .where(TopicVote.topic_id == topic_id, TopicVote.kind == VoteKind.NEGATIVE)
        .where(*scope.on(TopicVote), Feedback.origin != Origin.IMPORT)
    )
    return db.session.execute(query).scalar_one()
