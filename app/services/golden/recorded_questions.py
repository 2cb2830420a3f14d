"""Keeps vectors for a project's latest questions that have a topic, and each topic's first few.

Grouping embeds a question when it places it, so proposed phrasings share its sample and its
vectors. The embedding job only makes up for those that it could not, and for a change of model.
"""

from collections.abc import Collection, Sequence

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.config import settings
from app.database import bulk
from app.models.base import db
from app.models.chats import Message
from app.models.embeddings import Embedding
from app.models.projects import Project
from app.models.topics import TopicAnswer
from app.retrieval import embedders, embeddings
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.embedders import Embedder
from app.retrieval.embeddings import Embedded
from app.retrieval.encoders import TextRefused
from app.retrieval.matching import neighbours
from app.retrieval.matching.grouping import MEMBERS_AVERAGED
from app.services.golden import question_keys

QUESTION = sa.func.substr(Message.question, 1, 2000)
_PRUNED_AT_ONCE = 1000


def latest(project: Project) -> sa.Select[int]:
    """The ids of the answers that are under the cap."""
    query = sa.select(TopicAnswer.message_id).filter_by(project_id=project.id)
    newest_first = query.order_by(TopicAnswer.created_at.desc())
    return newest_first.limit(settings().recorded_questions).correlate(None)


def _without_vector(project: Project, models: Collection[str]) -> Sequence[int]:
    answers = latest(project).subquery().c.message_id
    stored = sa.exists().where(Embedding.message_id == answers, Embedding.model.in_(models))
    has_text = sa.exists().where(Message.id == answers, sa.func.length(QUESTION) > 0)
    query = sa.select(answers).where(~stored, has_text).order_by(answers.desc())
    return db.session.scalars(query).all()


def waiting(project: Project, embedder: Embedder) -> Sequence[int]:
    """The messages under the cap that lack a vector, the newest first."""
    return _without_vector(project, embedder.names_kept)


def count_waiting(project: Project) -> int:
    return len(_without_vector(project, [embedders.chosen_name()]))


def questions_of(message_ids: Collection[int]) -> dict[int, str]:
    query = sa.select(Message.id, QUESTION).where(bulk.any_of(Message.id, message_ids))
    return {key: question for key, question in bulk.fetch(query) if question}


def embed(project: Project, embedder: Embedder, message_ids: Collection[int]) -> Embedded:
    """Embeds the messages' questions. One that was asked before costs nothing."""
    questions = questions_of(message_ids)
    keys = {each: question_keys.key_of(project.id, None, text) for each, text in questions.items()}
    texts = {keys[message_id]: question for message_id, question in questions.items()}
    one_each = sa.select(sa.func.max(Embedding.id)).where(
        Embedding.project_id == project.id,
        bulk.any_of(Embedding.question_key, texts),
        Embedding.model == embedder.name,
    )
    stored = sa.select(Embedding.question_key, Embedding.vector).where(
        Embedding.id.in_(one_each.group_by(Embedding.question_key))
    )
    vectors: dict[int, bytes | None] = dict(bulk.fetch(stored))
    new = {key: text for key, text in texts.items() if key not in vectors}
    vectors.update(zip(new, _vectors(embedder, list(new.values())), strict=True))
    words = dict(zip(texts, neighbours.word_vectors_of(list(texts.values())), strict=True))
    rows = [
        {
            "message_id": message_id,
            "question_key": key,
            "words": embedders.to_bytes(words[key]),
            "vector": vectors[key],
        }
        for message_id, key in keys.items()
    ]
    return Embedded(embedder.name, questions, rows)


def _vectors(embedder: Embedder, texts: list[str]) -> Sequence[bytes | None]:
    """Gives None for a text that the model refuses. Anyone can type one, so that is no error."""
    if embedder.is_builtin:
        return [None] * len(texts)
    try:
        return embeddings.embed(embedder, texts)
    except TextRefused:
        if len(texts) == 1:
            return [None]
        return [_vectors(embedder, [text])[0] for text in texts]


def store(project: Project, embedded: Embedded) -> None:
    """Stores the vectors, but not of a question that was changed or erased since it was read."""
    now = questions_of(embedded.sources)
    unchanged = {key for key, question in embedded.sources.items() if now.get(key) == question}
    forget(unchanged)
    rows = [row for row in embedded.rows if row["message_id"] in unchanged]
    embeddings.store(project, embedded.model, rows)


def vectors_in(embedded: Embedded) -> dict[int, Vectors]:
    with_vector = (row for row in embedded.rows if row["vector"])
    return {row["message_id"]: embedders.from_bytes(row["vector"]) for row in with_vector}


def vectors_of(embedder: Embedder, message_ids: Collection[int]) -> dict[int, Vectors]:
    query = sa.select(Embedding.message_id, Embedding.vector).where(
        bulk.any_of(Embedding.message_id, message_ids), Embedding.model == embedder.name
    )
    return {key: embedders.from_bytes(vector) for key, vector in bulk.fetch(query) if vector}


def forget(message_ids: Collection[int]) -> None:
    """Deletes the vectors of messages that lose their question, or get another."""
    if message_ids:
        embeddings.forget(bulk.any_of(Embedding.message_id, message_ids))


def beyond_the_cap(project: Project) -> Sequence[int]:
    """Gives a batch of message ids. A topic still needs the vectors of its first questions."""
    other = aliased(TopicAnswer)
    in_order = (
        sa.select(other.id).filter_by(own_topic_id=TopicAnswer.own_topic_id).order_by(other.id)
    )
    last = in_order.offset(MEMBERS_AVERAGED - 1).limit(1).correlate(TopicAnswer).scalar_subquery()
    starts_a_topic = sa.exists().where(
        TopicAnswer.message_id == Embedding.message_id,
        TopicAnswer.id <= sa.func.coalesce(last, TopicAnswer.id),
    )
    query = sa.select(Embedding.message_id).where(
        Embedding.project_id == project.id,
        Embedding.message_id.is_not(None),
        Embedding.message_id.not_in(latest(project)),
        ~starts_a_topic,
    )
    return [row.message_id for row in bulk.fetch(query.limit(_PRUNED_AT_ONCE))]
