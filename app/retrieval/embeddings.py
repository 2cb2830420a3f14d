"""Makes and stores vectors for any kind of text, and remembers how the model has been doing."""

import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.database.transactions import release_connection
from app.models.base import Condition, db, utc_now
from app.models.embeddings import Embedding
from app.models.projects import Project, ServerValue
from app.retrieval import embedders
from app.retrieval.embedders import Embedder
from app.retrieval.encoders import EmbeddingFailed, TextRefused
from app.retrieval.matching.model_scale import REFERENCE_QUESTIONS, ModelScale

RETRY_AFTER = timedelta(seconds=15)
# A refusal is noted anew at each retry, so an older one is about a text that has gone.
_REFUSAL_SHOWN_FOR = timedelta(minutes=1)
_IS_REFERENCE = Embedding.project_id.is_(None), Embedding.model == sa.bindparam("model")
_REFERENCE = sa.select(Embedding.vector).where(*_IS_REFERENCE)
_REFERENCE_ID = sa.select(Embedding.id).where(*_IS_REFERENCE)
_NOTE = sa.select(ServerValue.value).where(ServerValue.name == sa.bindparam("name"))


class ModelChanged(EmbeddingFailed):
    """The model's name now stands for another model, since its vectors have another width."""


@dataclass(frozen=True)
class Embedded:
    """Rows that are ready to be stored."""

    model: str
    # What they were made from, by their owners' keys. An owner may change before they are stored.
    sources: Mapping[Any, Any]
    rows: Sequence[bulk.Columns]


class Progress(NamedTuple):
    total: int
    indexed: int
    error: str | None


class Trouble(NamedTuple):
    cause: str
    at: datetime


def embed(embedder: Embedder, texts: Sequence[str]) -> list[bytes]:
    """Gives each text's vector as it is stored. It is not for use in a write transaction."""
    reference = db.session.scalar(_REFERENCE, {"model": embedder.name})
    release_connection()
    vectors = embedder.embed(texts)
    if not embedder.is_builtin and not vectors.any(axis=1).all():
        raise TextRefused("The embedding model returned a vector of zeros")
    stored = [embedders.to_bytes(vector) for vector in vectors]
    if reference and stored and len(stored[0]) * len(REFERENCE_QUESTIONS) != len(reference):
        raise ModelChanged(f"{embedder.name} now gives vectors of another width")
    return stored


def store(project: Project | None, model: str, rows: Sequence[bulk.Columns]) -> None:
    """Inserts the rows, which also shows that the model works again."""
    if rows:
        labelled = sa.insert(Embedding).values(project_id=project and project.id, model=model)
        db.session.connection().execute(labelled, rows)
        db.session.execute(sa.delete(ServerValue).filter_by(name=_failure_of(model)))


def forget(*which: Condition) -> None:
    db.session.connection().execute(sa.delete(Embedding).where(*which))


def is_calibrated(embedder: Embedder) -> bool:
    """Whether the model's vectors for the reference questions are stored."""
    return db.session.scalar(_REFERENCE_ID, {"model": embedder.name}) is not None


def model_key(embedder: Embedder) -> Hashable:
    """A value that changes whenever an index that was built for the embedder must be built again.

    It is None for a server's model that has not answered yet.
    """
    if embedder.endpoint is None:
        return embedder.name
    return db.session.scalar(_REFERENCE_ID, {"model": embedder.name})


def scale_of(embedder: Embedder) -> ModelScale | None:
    """Gives None for the built-in embedder, and for a model that has not answered yet."""
    if embedder.is_builtin:
        return None
    if stored := db.session.scalar(_REFERENCE, {"model": embedder.name}):
        reference = embedders.from_bytes(stored)
    elif embedder.endpoint:
        return None
    else:
        try:
            reference = embedders.as_stored(embedder.embed(REFERENCE_QUESTIONS))
        except EmbeddingFailed:
            return None
    return ModelScale(reference.reshape(len(REFERENCE_QUESTIONS), -1), embedder.latin_only)


def note_failure(embedder: Embedder, cause: str) -> None:
    """Notes that the model does not work, until something of it is stored again."""
    _note(_failure_of(embedder.name), cause)


def note_refusal(project: Project, cause: str) -> None:
    """Notes that the model works, but will not take one of the project's texts."""
    _note(_refusal_in(project), cause)


def failure() -> Trouble | None:
    """Why the model in use does not work."""
    return _noted(_failure_of(embedders.configured().name))


def is_resting() -> bool:
    """Whether the model has just failed, and is to be left alone for a moment."""
    last = failure()
    return last is not None and last.at > utc_now() - RETRY_AFTER


def error(project: Project) -> str | None:
    """Why some of the project's texts have no vector, if it is not just that they wait."""
    if last := failure():
        return last.cause
    refusal = _noted(_refusal_in(project))
    return refusal.cause if refusal and refusal.at > utc_now() - _REFUSAL_SHOWN_FOR else None


def _failure_of(model: str) -> str:
    return f"embedding failure of {model}"


def _refusal_in(project: Project) -> str:
    return f"embedding refusal in {project.id}"


def _note(name: str, cause: str) -> None:
    value = json.dumps([cause, utc_now().isoformat()])
    bulk.replace(ServerValue, [{"name": name, "value": value}], key="name")


def _noted(name: str) -> Trouble | None:
    stored = db.session.scalar(_NOTE, {"name": name})
    if stored is None:
        return None
    cause, at = json.loads(stored)
    return Trouble(cause, datetime.fromisoformat(at))
