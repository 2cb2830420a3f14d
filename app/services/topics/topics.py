"""Finding, ranking and counting topics, for any period and agent."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum

import sqlalchemy as sa

from app.database import bulk
from app.errors import NotFound
from app.lib import text
from app.lib.paging import Page
from app.models.base import Condition, db
from app.models.chats import Message
from app.models.feedback import BY_A_USER, IS_DISLIKE, IS_LIKE, IS_PENDING, Feedback, FeedbackType
from app.models.projects import Project
from app.models.topics import Topic, TopicAnswer
from app.services.topics import topic_counts, topic_search, topic_trends
from app.services.topics.topic_scope import Scope
from app.services.topics.topic_trends import Trend

TITLE_LENGTH = 200
IS_UNCOVERED = sa.and_(
    Topic.checked_versions.is_not(None), Topic.example_id.is_(None), Topic.document_id.is_(None)
)


class View(StrEnum):
    """Which topics are listed."""

    PENDING = "pending"
    ALL = "all"
    NEW = "new"
    RISING = "rising"
    UNCOVERED = "uncovered"


class Order(StrEnum):
    DISLIKED = "disliked"
    ASKED = "asked"


@dataclass(frozen=True, kw_only=True)
class Counted:
    topic: Topic
    title: str
    answers: int
    # It is more than `answers` only where unrated answers were sampled.
    estimated_answers: int
    # Reviewers' marks are in neither of these two.
    positive: int
    negative: int
    pending: int
    trend: Trend

    @property
    def id(self) -> str:
        return self.topic.public_id

    @property
    def is_uncovered(self) -> bool:
        topic = self.topic
        return bool(topic.checked_versions) and not (topic.example_id or topic.document_id)


def find(project: Project, public_id: str) -> Topic | None:
    """For a merged topic, gives the one that it is now part of."""
    topic = db.session.scalar(
        sa.select(Topic).filter_by(project_id=project.id, public_id=public_id)
    )
    return db.session.get(Topic, topic.merged_into_id) if topic and topic.merged_into_id else topic


def get(project: Project, public_id: str) -> Topic:
    if (topic := find(project, public_id)) is None:
        raise NotFound("Topic not found")
    return topic


def of_answer(message_id: int | None) -> Topic | None:
    query = sa.select(Topic).join(TopicAnswer, TopicAnswer.topic_id == Topic.id)
    return db.session.scalar(query.where(TopicAnswer.message_id == message_id))


def titles(topic_ids: Collection[int]) -> dict[int, str]:
    title = sa.func.coalesce(Topic.name, sa.func.substr(Message.question, 1, 10 * TITLE_LENGTH))
    query = sa.select(Topic.id, title).join(Message, Message.id == Topic.message_id)
    rows = bulk.fetch(query.where(bulk.any_of(Topic.id, topic_ids)))
    return {key: text.shorten(" ".join(words.split()), TITLE_LENGTH) for key, words in rows}


def ranked(project: Project, scope: Scope, limit: int) -> list[Counted]:
    """Lists the topics with the most dislikes, and then those with none by their answers."""
    return counted(project, scope, in_order(project, scope, Order.DISLIKED)[:limit])


def page(
    project: Project, scope: Scope, view: View, order: Order, search: str, limit: int, offset: int
) -> Page[Counted]:
    conditions = list(topic_search.conditions(search))
    if view is View.UNCOVERED:
        conditions.append(IS_UNCOVERED)
    if view in (View.NEW, View.RISING):
        trends = topic_trends.of(project, scope)
        trending = [key for key, trend in trends.items() if trend is Trend(view)]
        conditions.append(bulk.any_of(Topic.id, trending))

    if view is not View.PENDING:
        ids = in_order(project, scope, order, *conditions)
    else:
        ids = queue(project, scope)
        if conditions or order is Order.ASKED:
            asked = _times_asked(project, scope, *conditions)
            ids = [key for key in ids if key in asked]
            if order is Order.ASKED:
                ids.sort(key=lambda key: -asked[key])
    return Page(counted(project, scope, ids[offset : offset + limit]), len(ids), limit, offset)


def queue(project: Project, scope: Scope) -> list[int]:
    """Returns the ids of the topics that have pending votes, in the order to work through them."""
    complaints = sa.func.count().filter(Feedback.feedback_type == FeedbackType.NEGATIVE)
    query = (
        scope.votes(TopicAnswer.topic_id)
        .where(Feedback.project_id == project.id, IS_PENDING)
        .group_by(TopicAnswer.topic_id)
        # Of two with as many complaints, the one with fewer likes is the worse.
        .order_by(complaints.desc(), sa.func.count(), TopicAnswer.topic_id.desc())
    )
    return list(db.session.scalars(query))


def in_queue_at(project: Project, scope: Scope, place: int) -> tuple[Topic, int] | None:
    """The topic at this place among those with pending votes. Past the end, it starts again."""
    ids = queue(project, scope)
    place = place if 0 <= place < len(ids) else 0
    topic = db.session.get(Topic, ids[place]) if ids else None
    return (topic, place) if topic else None


def in_order(project: Project, scope: Scope, order: Order, *conditions: Condition) -> list[int]:
    """Returns the ids of the topics with an answer or a user's vote in the scope."""
    its_own = TopicAnswer.topic_id == Topic.id
    has_answers = scope.answers(TopicAnswer.id).where(its_own).exists()
    # A vote may come in a later period than its answer.
    has_votes = scope.votes(Feedback.id).where(its_own, BY_A_USER).limit(1).scalar_subquery()
    asked = _times_asked(project, scope, has_answers | has_votes.is_not(None), *conditions)
    dislikes = topic_counts.dislikes(project, scope)

    ids = sorted(asked, reverse=True)
    ids.sort(key=lambda key: (-dislikes[key], 0 if dislikes[key] else -asked[key]))
    if order is Order.ASKED:
        ids.sort(key=lambda key: -asked[key])
    return ids


def _times_asked(project: Project, scope: Scope, *conditions: Condition) -> dict[int, int]:
    """Estimates the number of answers in each topic that meets the conditions."""
    estimate = sa.func.coalesce(sa.func.sum(TopicAnswer.weight), 0)
    asked = scope.answers(estimate).where(TopicAnswer.topic_id == Topic.id).scalar_subquery()
    query = sa.select(Topic.id, asked).where(Topic.project_id == project.id, *conditions)
    return dict(bulk.fetch(query))


def counted(project: Project, scope: Scope, topic_ids: Sequence[int]) -> list[Counted]:
    """Counts these topics' answers and votes, and keeps their order."""
    topic_id, count = TopicAnswer.topic_id, sa.func.count()
    in_them = bulk.any_of(topic_id, topic_ids)
    query = scope.answers(topic_id, count, sa.func.sum(TopicAnswer.weight))
    query = query.where(in_them, TopicAnswer.recorded).group_by(topic_id)
    answers = {key: numbers for key, *numbers in bulk.fetch(query)}
    query = scope.votes(
        topic_id, count.filter(IS_LIKE), count.filter(IS_DISLIKE), count.filter(IS_PENDING)
    )
    votes = {key: numbers for key, *numbers in bulk.fetch(query.where(in_them).group_by(topic_id))}
    loaded = db.session.scalars(sa.select(Topic).where(bulk.any_of(Topic.id, topic_ids)))
    by_id = {topic.id: topic for topic in loaded}
    named, trends = titles(topic_ids), topic_trends.of(project, scope, topic_ids)

    found = []
    for key in topic_ids:
        if key not in by_id or key not in named:
            continue
        grouped, estimated = answers.get(key, (0, 0))
        positive, negative, pending = votes.get(key, (0, 0, 0))
        found.append(
            Counted(
                topic=by_id[key],
                title=named[key],
                answers=grouped,
                estimated_answers=max(grouped, estimated),
                positive=positive,
                negative=negative,
                pending=pending,
                trend=trends.get(key, Trend.STEADY),
            )
        )
    return found
