"""Renaming, merging and splitting topics. None of it changes a vote."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.database import bulk
from app.errors import Invalid, NotFound
from app.lib import text
from app.models.base import db
from app.models.chats import Message
from app.models.projects import Project
from app.models.topics import Topic, TopicAnswer
from app.services.topics import topic_search, topics


def rename(topic: Topic, name: str | None) -> None:
    """With no name, the topic's first question is its title again."""
    question = db.session.get_one(Message, topic.message_id).question or ""
    topic.name = text.none_if_blank(" ".join((name or "").split()))
    topic.search_text = topic_search.text_for(topic.name, question)


def merge(project: Project, public_ids: Sequence[str]) -> Topic:
    """Returns the topic that takes in the others: one with a name, or else the largest."""
    chosen = {topics.get(project, public_id) for public_id in public_ids}
    if len(chosen) < 2:
        raise Invalid("Tick at least two topics to merge")
    sizes = sa.select(TopicAnswer.topic_id, sa.func.count()).group_by(TopicAnswer.topic_id)
    size = dict(bulk.fetch(sizes.where(TopicAnswer.topic_id.in_([topic.id for topic in chosen]))))
    kept = max(chosen, key=lambda topic: (bool(topic.name), size[topic.id], -topic.id))
    others = [topic.id for topic in chosen - {kept}]
    parts = Topic.id.in_(others) | Topic.merged_into_id.in_(others)
    db.session.execute(sa.update(Topic).where(parts).values(merged_into_id=kept.id))
    _move(TopicAnswer.topic_id.in_(others), kept)
    kept.first_asked_at = min(topic.first_asked_at for topic in chosen)
    # One that had lost all of its own answers was standing only for those merged into it.
    for topic in chosen - {kept}:
        _pick_first_answer(topic)
    return kept


def parts_of(topic: Topic) -> Sequence[Topic]:
    query = sa.select(Topic).filter_by(merged_into_id=topic.id)
    return db.session.scalars(query.order_by(Topic.id)).all()


def split_off(topic: Topic, public_id: str) -> Topic:
    """Takes a merge back. The part keeps the questions that it has drawn since."""
    part = db.session.scalar(
        sa.select(Topic).filter_by(merged_into_id=topic.id, public_id=public_id)
    )
    if part is None:
        raise NotFound("That topic is no longer part of this one")
    part.merged_into_id = None
    _move(TopicAnswer.own_topic_id == part.id, part)
    _pick_first_answer(topic)
    return part


def _move(answers: sa.ColumnElement[bool], topic: Topic) -> None:
    db.session.connection().execute(sa.update(TopicAnswer).where(answers).values(topic_id=topic.id))


def _pick_first_answer(topic: Topic) -> None:
    """Chooses as the trigger does when an answer is deleted, and deletes a topic left empty."""
    first = sa.select(TopicAnswer.message_id).limit(1)
    own = first.filter_by(own_topic_id=topic.id).order_by(TopicAnswer.id)
    merged = first.filter_by(topic_id=topic.id).order_by(TopicAnswer.created_at)
    message_id = db.session.scalar(own) or db.session.scalar(merged)
    if message_id is None:
        db.session.delete(topic)
    elif message_id != topic.message_id:
        topic.message_id, topic.checked_versions = message_id, None
        rename(topic, topic.name)
