"""Counts users' votes by topic."""

from collections import Counter

import sqlalchemy as sa

from app.database import bulk
from app.models.feedback import IS_DISLIKE, IS_LIKE, Feedback, Status
from app.models.projects import Project
from app.models.topics import Topic, TopicAnswer
from app.services.topics.topic_scope import Scope


def dislikes(project: Project, scope: Scope) -> Counter[int]:
    """Counts users' dislikes in each topic."""
    query = scope.votes(TopicAnswer.topic_id, sa.func.count()).where(
        Feedback.project_id == project.id,
        # Naming every status lets the index by status, type and time narrow the period.
        Feedback.status.in_(Status),
        IS_DISLIKE,
    )
    return Counter(dict(bulk.fetch(query.group_by(TopicAnswer.topic_id))))


def thumbs(topic: Topic, scope: Scope) -> tuple[int, int]:
    """Counts users' likes and dislikes in one topic."""
    query = scope.votes(sa.func.count().filter(IS_LIKE), sa.func.count().filter(IS_DISLIKE))
    likes, dislikes = bulk.fetch(query.where(TopicAnswer.topic_id == topic.id))[0]
    return likes, dislikes
