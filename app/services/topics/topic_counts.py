"""Counts users' votes by topic."""

from collections import Counter
from collections.abc import Collection

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition
from app.models.feedback import IS_DISLIKE, IS_LIKE, Feedback, Status
from app.models.projects import Project
from app.models.topics import Topic, TopicAnswer
from app.services.topics.topic_scope import Scope


def dislikes(project: Project, scope: Scope, among: Collection[int] | None = None) -> Counter[int]:
    """Counts users' dislikes in each of these topics, or in every topic."""
    which: Condition
    if among is None:
        # Naming every status lets the index by status, type and time narrow the period.
        which = (Feedback.project_id == project.id) & Feedback.status.in_(Status)
    else:
        which = bulk.any_of(TopicAnswer.topic_id, among)
    query = scope.votes(TopicAnswer.topic_id, sa.func.count()).where(which, IS_DISLIKE)
    return Counter(dict(bulk.fetch(query.group_by(TopicAnswer.topic_id))))


def thumbs(topic: Topic, scope: Scope) -> tuple[int, int]:
    """Counts users' likes and dislikes in one topic."""
    query = scope.votes(sa.func.count().filter(IS_LIKE), sa.func.count().filter(IS_DISLIKE))
    likes, dislikes = bulk.fetch(query.where(TopicAnswer.topic_id == topic.id))[0]
    return likes, dislikes
