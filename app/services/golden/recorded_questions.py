"""Keeps vectors for the questions of a project's latest answers, and of each topic's first few."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.config import settings
from app.database import bulk
from app.database.transactions import release_connection
from app.models.base import Condition, db
from app.models.chats import Message
from app.models.projects import Project
from app.models.question_vectors import MessageVector
from app.models.topics import TopicAnswer
from app.retrieval import embedders
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.embedders import Embedder
from app.retrieval.encoders import TextRefused
from app.retrieval.matching import neighbours
from app.retrieval.matching.grouping import MEMBERS_AVERAGED
from app.services.golden import question_keys

QUESTION = sa.func.substr(Message.question, 1, 2000)
_PRUNED_AT_ONCE = 1000


@dataclass(frozen=True)
class Embedded:
    """Rows that are ready to be stored, and the text that each was made from, by message id."""

    questions: Mapping[int, str]
    rows: Sequence[bulk.Columns]

    def vectors(self) -> dict[int, Vectors]:
        embedded = (row for row in self.rows if row["vector"])
        return {row["message_id"]: embedders.from_bytes(row["vector"]) for row in embedded}


def key_of(project: Project, question: str) -> int:
    return question_keys.key_of(project.id, None, question)


def latest(project: Project) -> sa.Select[int]:
    """The ids of the answers that are under the cap."""
    newest_first = Message.created_at.desc(), Message.id.desc()
    query = sa.select(Message.id).filter_by(project_id=project.id).order_by(*newest_first)
    return query.limit(settings().recorded_questions).correlate(None)


def last_message_id() -> int | None:
    return db.session.scalar(sa.select(sa.func.max(Message.id)))


def _waiting(project: Project, models: Collection[str]) -> Condition:
    done = sa.exists().where(
        MessageVector.message_id == Message.id, MessageVector.model.in_(models)
    )
    return Message.id.in_(latest(project)) & ~done & (sa.func.length(sa.func.trim(QUESTION)) > 0)


def count_waiting(project: Project) -> int:
    query = sa.select(sa.func.count(Message.id)).where(_waiting(project, [embedders.chosen_name()]))
    return db.session.execute(query).scalar_one()


def waiting_ids(project: Project, embedder: Embedder) -> Sequence[int]:
    """The newest come first. A stand-in embedder leaves the awaited model's vectors alone."""
    waiting = _waiting(project, [embedder.name, embedder.awaited or embedder.name])
    return db.session.scalars(
        sa.select(Message.id).where(waiting).order_by(Message.id.desc())
    ).all()


def questions_of(message_ids: Collection[int]) -> dict[int, str]:
    query = sa.select(Message.id, QUESTION).where(bulk.any_of(Message.id, message_ids))
    return {key: question for key, question in bulk.fetch(query) if question}


def embed(project: Project, embedder: Embedder, questions: Mapping[int, str]) -> Embedded:
    """A question that was asked before costs nothing. It is not for use in a write transaction."""
    keys = {message_id: key_of(project, question) for message_id, question in questions.items()}
    texts = {keys[message_id]: question for message_id, question in questions.items()}
    one_each = sa.select(sa.func.max(MessageVector.message_id)).where(
        MessageVector.project_id == project.id,
        bulk.any_of(MessageVector.question_key, texts),
        MessageVector.model == embedder.name,
    )
    stored = sa.select(MessageVector.question_key, MessageVector.vector).where(
        MessageVector.message_id.in_(one_each.group_by(MessageVector.question_key))
    )
    vectors: dict[int, bytes | None] = dict(bulk.fetch(stored))
    release_connection()
    new = {key: text for key, text in texts.items() if key not in vectors}
    vectors.update(zip(new, _vectors(embedder, list(new.values())), strict=True))
    words = dict(zip(texts, neighbours.word_vectors_of(list(texts.values())), strict=True))
    rows = [
        {
            "message_id": message_id,
            "project_id": project.id,
            "question_key": key,
            "model": embedder.name,
            "words": embedders.to_bytes(words[key]),
            "vector": vectors[key],
        }
        for message_id, key in keys.items()
    ]
    return Embedded(questions, rows)


def _vectors(embedder: Embedder, texts: list[str]) -> list[bytes | None]:
    """Anyone can type a text that a server refuses, and it must hold up no other."""
    if embedder.is_builtin:
        return [None] * len(texts)
    with suppress(TextRefused):
        return [embedders.to_bytes(each) if each.any() else None for each in embedder.embed(texts)]
    return [None] if len(texts) == 1 else [_vectors(embedder, [text])[0] for text in texts]


def store(embedded: Embedded) -> None:
    """Leaves out the questions that have been changed or erased since they were read."""
    now = questions_of(embedded.questions)
    unchanged = {key for key, question in embedded.questions.items() if now.get(key) == question}
    forget(unchanged)
    if rows := [row for row in embedded.rows if row["message_id"] in unchanged]:
        db.session.connection().execute(sa.insert(MessageVector), rows)


def vectors_of(embedder: Embedder, message_ids: Collection[int]) -> dict[int, Vectors]:
    query = sa.select(MessageVector.message_id, MessageVector.vector).where(
        bulk.any_of(MessageVector.message_id, message_ids), MessageVector.model == embedder.name
    )
    return {key: embedders.from_bytes(vector) for key, vector in bulk.fetch(query) if vector}


def forget(message_ids: Collection[int]) -> None:
    """For messages that lose their question, or get another."""
    if message_ids:
        theirs = bulk.any_of(MessageVector.message_id, message_ids)
        db.session.connection().execute(sa.delete(MessageVector).where(theirs))


def forget_model(name: str) -> None:
    db.session.execute(sa.delete(MessageVector).filter_by(model=name))


def beyond_the_cap(project: Project) -> Sequence[int]:
    """Gives a batch of message ids. A topic still needs the vectors of its first questions."""
    other = aliased(TopicAnswer)
    in_order = (
        sa.select(other.id).filter_by(own_topic_id=TopicAnswer.own_topic_id).order_by(other.id)
    )
    last = in_order.offset(MEMBERS_AVERAGED - 1).limit(1).correlate(TopicAnswer).scalar_subquery()
    starts_a_topic = sa.exists().where(
        TopicAnswer.message_id == MessageVector.message_id,
        TopicAnswer.id <= sa.func.coalesce(last, TopicAnswer.id),
    )
    query = sa.select(MessageVector.message_id).where(
        MessageVector.project_id == project.id,
        MessageVector.message_id.not_in(latest(project)),
        ~starts_a_topic,
    )
    return db.session.scalars(query.limit(_PRUNED_AT_ONCE)).all()
