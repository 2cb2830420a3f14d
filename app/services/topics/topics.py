"""Ranking and counting topics, for any period and agent.

`TopicAnswer` joins an answer to its topic by `message_id`, and `TopicVote` a vote by `feedback_id`.
An answer counts on the day it was given, and a vote on the day it was cast.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import sqlalchemy as sa

from app.database import bulk, id_lists
from app.database.id_lists import Ids
from app.errors import NotFound
from app.lib import text
from app.lib.paging import Page
from app.models.base import db
from app.models.chats import Message
from app.models.projects import Project
from app.models.topics import IS_PENDING, Topic, TopicAnswer, TopicVote, VoteKind
from app.services.topics import topic_search, topic_trends
from app.services.topics.topic_scope import Scope
from app.services.topics.topic_trends import Trend

TITLE_LENGTH = 200
# Up to this many topics are looked up one by one. More are picked out of the time index.
_FEW = 2000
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
    """The topics with the most dislikes, and then those with none by their answers."""
    ids = _most_first(voted(project, scope, VoteKind.NEGATIVE))
    if len(ids) < limit:
        ids = in_order(project, scope, Order.DISLIKED, limit)
    return counted(project, scope, ids[:limit].tolist())


def page(
    project: Project, scope: Scope, view: View, order: Order, search: str, limit: int, offset: int
) -> Page[Counted]:
    among = list(topic_search.conditions(search))
    if view is View.UNCOVERED:
        among.append(IS_UNCOVERED)
    only = id_lists.fetch(_of(project).where(*among)) if among else None
    if view in (View.NEW, View.RISING):
        only = _within(topic_trends.topics_that_are(project, scope, Trend(view)), only)
    if view is not View.PENDING:
        ids = in_order(project, scope, order, offset + limit, only)
    else:
        ids = _within(queue(project, scope), only)
        ids = _most_asked_first(project, scope, ids) if order is Order.ASKED else ids
    shown = counted(project, scope, ids[offset : offset + limit].tolist())
    return Page(shown, len(ids), limit, offset)


def queue(project: Project, scope: Scope) -> Ids:
    """The ids of the topics that have pending votes, in the order to work through them."""
    complaints = sa.func.count().filter(TopicVote.kind != VoteKind.POSITIVE)
    query = sa.select(TopicVote.topic_id, sa.func.count(), complaints).where(
        TopicVote.project_id == project.id, IS_PENDING, *scope.on(TopicVote)
    )
    ids, votes, negative = id_lists.fetch_columns(query.group_by(TopicVote.topic_id))
    # Of two with as many dislikes, the one with fewer likes is the worse.
    return ids[np.lexsort((-ids, votes, -negative))]


def in_queue_at(project: Project, scope: Scope, place: int) -> tuple[Topic, int] | None:
    """The topic at this place among those with pending votes. Past the end, it starts again."""
    ids = queue(project, scope)
    place = place if 0 <= place < len(ids) else 0
    topic = db.session.get(Topic, int(ids[place])) if len(ids) else None
    return (topic, place) if topic else None


def in_order(
    project: Project, scope: Scope, order: Order, reach: int, only: Ids | None = None
) -> Ids:
    """Every topic with an answer or a vote in the scope. Only the first `reach` are in order."""
    disliked = _within(_most_first(voted(project, scope, VoteKind.NEGATIVE)), only)
    others = _within(_active(project, scope), only)
    others = others[~np.isin(others, disliked)][::-1]
    if order is Order.ASKED:
        return _most_asked_first(project, scope, np.concatenate([disliked, others]))
    if len(disliked) < reach:
        others = _most_asked_first(project, scope, others)
    return np.concatenate([disliked, others])


def _of(project: Project) -> sa.Select[int]:
    return sa.select(Topic.id).filter_by(project_id=project.id)


def _within(ids: Ids, only: Ids | None) -> Ids:
    return ids if only is None else ids[np.isin(ids, only)]


def _active(project: Project, scope: Scope) -> Ids:
    """The topics with an answer or a like in the scope."""
    if scope == Scope():
        merged = id_lists.fetch(sa.select(Topic.id).where(Topic.merged_into_id > 0))
        return np.setdiff1d(id_lists.fetch(_of(project)), merged)
    query = sa.select(TopicAnswer.topic_id).filter_by(project_id=project.id)
    asked = id_lists.fetch(query.where(*scope.on(TopicAnswer)))
    # A vote may come in a later period than its answer.
    liked = voted(project, scope, VoteKind.POSITIVE) if scope.since else asked[:0]
    return np.flatnonzero(np.bincount(np.concatenate([asked, liked])))


def voted(project: Project, scope: Scope, kind: VoteKind) -> Ids:
    """Gives a topic's id once for each such vote."""
    query = sa.select(TopicVote.topic_id).filter_by(project_id=project.id, kind=kind)
    return id_lists.fetch(query.where(*scope.on(TopicVote)))


def _most_asked_first(project: Project, scope: Scope, ids: Ids) -> Ids:
    """Sorts by estimated answers, and keeps the order of equals."""
    query = sa.select(TopicAnswer.topic_id, TopicAnswer.weight).where(
        bulk.any_of(TopicAnswer.topic_id, ids.tolist())
        if len(ids) <= _FEW
        else TopicAnswer.project_id == project.id,
        TopicAnswer.weight > 0,
        *scope.on(TopicAnswer),
    )
    asked, weights = id_lists.fetch_columns(query)
    estimates = np.bincount(asked, weights, minlength=ids.max(initial=0) + 1)
    return ids[np.argsort(-estimates[ids], kind="stable")]


def _most_first(occurrences: Ids) -> Ids:
    ids, counts = np.unique(occurrences, return_counts=True)
    return ids[np.lexsort((-ids, -counts))]


def counted(project: Project, scope: Scope, topic_ids: Sequence[int]) -> list[Counted]:
    """Counts these topics, in this order."""
    votes = sa.select(sa.func.count()).where(TopicVote.topic_id == Topic.id, *scope.on(TopicVote))
    query = sa.select(
        Topic,
        votes.where(TopicVote.kind == VoteKind.POSITIVE).scalar_subquery(),
        votes.where(TopicVote.kind == VoteKind.NEGATIVE).scalar_subquery(),
        votes.where(TopicVote.project_id == project.id, IS_PENDING).scalar_subquery(),
    ).where(bulk.any_of(Topic.id, topic_ids))
    rows = {row[0].id: row for row in db.session.execute(query)}
    given = sa.select(TopicAnswer.topic_id, sa.func.count(), sa.func.sum(TopicAnswer.weight)).where(
        bulk.any_of(TopicAnswer.topic_id, topic_ids), TopicAnswer.recorded, *scope.on(TopicAnswer)
    )
    answers = {key: counts for key, *counts in bulk.fetch(given.group_by(TopicAnswer.topic_id))}
    named, trends = titles(topic_ids), topic_trends.of(project, scope, topic_ids)
    return [
        Counted(
            topic=rows[key][0],
            title=named[key],
            answers=answers.get(key, [0])[0],
            estimated_answers=max(answers.get(key, [0])),
            positive=rows[key][1],
            negative=rows[key][2],
            pending=rows[key][3],
            trend=trends.get(key, Trend.STEADY),
        )
        for key in topic_ids
        if key in rows and key in named
    ]
