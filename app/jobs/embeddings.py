"""Embeds approved questions, documents and recorded questions, and again for another model.

| The model | Then |
|---|---|
| Is not there yet | The built-in embedder stands in, and leaves the model's vectors alone |
| Fails | It rests for a moment, and the texts that it failed on are set aside |
| Refuses a text | The texts are set aside, and the others go on |
| Has another name | Each owner's vectors are replaced in its turn |
| Has another width | Its vectors are deleted, and it starts afresh |

What is set aside is tried again after all else and one by one, so a bad text holds up no other.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import sqlalchemy as sa

from app.database import bulk
from app.database.transactions import writing
from app.jobs.schedule import every
from app.lib import process_cache
from app.models.base import db, utc_now
from app.models.embeddings import Embedding
from app.models.projects import Project
from app.models.topics import TopicAnswer
from app.retrieval import embedders, embeddings
from app.retrieval.embedders import Embedder
from app.retrieval.embeddings import Embedded, ModelChanged
from app.retrieval.encoders import EmbeddingFailed, TextRefused
from app.retrieval.matching.model_scale import REFERENCE_QUESTIONS
from app.services.golden import approved_questions, recorded_questions
from app.services.knowledge import document_indexing

_STEPS_PER_TURN = 10


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of owner of vectors. Its functions name the owners by their ids."""

    waiting: Callable[[Project, Embedder], Sequence[int]]
    embed: Callable[[Project, Embedder, Collection[int]], Embedded]
    store: Callable[[Project, Embedded], None]
    per_step: int
    # A value of each project that changes when more owners may be waiting.
    version: sa.SQLColumnExpression[int]


EXAMPLES = Kind(
    approved_questions.waiting,
    approved_questions.embed,
    approved_questions.store,
    per_step=32,
    version=Project.library_version,
)
DOCUMENTS = Kind(
    document_indexing.waiting,
    document_indexing.embed,
    document_indexing.store,
    per_step=1,
    version=Project.knowledge_version,
)
MESSAGES = Kind(
    recorded_questions.waiting,
    recorded_questions.embed,
    recorded_questions.store,
    per_step=100,
    version=sa.select(sa.func.max(TopicAnswer.id))
    .where(TopicAnswer.project_id == Project.id)
    .scalar_subquery(),
)


@dataclass
class _Memory:
    """What this worker knows, by kind and project id. Losing it only costs a repeat."""

    # The embedder and the version for which it last found nothing waiting, and when.
    caught_up: dict[tuple[Kind, int], tuple[str, int, datetime]] = field(default_factory=dict)
    # When each owner was set aside, the earliest first. The key ends with the owner's id.
    set_aside: dict[tuple[Kind, int, int], datetime] = field(default_factory=dict)


@every(seconds=1, threads=1)
def embed_texts() -> None:
    embed_waiting(EXAMPLES, DOCUMENTS, MESSAGES)


def embed_waiting(*kinds: Kind) -> None:
    """Embeds all that waits. It also starts the download of a model that is missing."""
    if embeddings.is_resting():
        return
    embedder, memory = embedders.configured(), process_cache.entry(_Memory)
    rested = utc_now() - embeddings.RETRY_AFTER
    to_retry = [owner for owner, since in memory.set_aside.items() if since <= rested]
    try:
        if not embedder.is_builtin and not embeddings.is_calibrated(embedder):
            _calibrate(embedder)
        while _take_turns(embedder, kinds, memory, rested):
            pass
        for kind, project_id, owner_id in to_retry:
            del memory.set_aside[kind, project_id, owner_id]
            project = db.session.get(Project, project_id)
            if project and owner_id in kind.waiting(project, embedder):
                _step(embedder, kind, project, [owner_id], memory)
    except ModelChanged:
        with writing():
            embeddings.forget(Embedding.model == embedder.name)
            document_indexing.forget_model(embedder.name)
        memory.caught_up.clear()
    except EmbeddingFailed as failure:
        with writing():
            embeddings.note_failure(embedder, str(failure))


def _calibrate(embedder: Embedder) -> None:
    """Stores the model's vectors for the reference questions, by which its scores are scaled."""
    reference = b"".join(embeddings.embed(embedder, REFERENCE_QUESTIONS))
    with writing():
        if not embeddings.is_calibrated(embedder):
            embeddings.store(None, embedder.name, [{"vector": reference}])


def _take_turns(
    embedder: Embedder, kinds: Sequence[Kind], memory: _Memory, rested: datetime
) -> bool:
    """Gives each kind in each project a few steps. Returns True while there may be more."""
    more = False
    for project_id, *versions in bulk.fetch(sa.select(Project.id, *(k.version for k in kinds))):
        for kind, version in zip(kinds, versions, strict=True):
            # The time counts too, since an answer's text can change and raise no version.
            last = memory.caught_up.get((kind, project_id))
            if last and last[:2] == (embedder.name, version) and last[2] > rested:
                continue
            project = db.session.get_one(Project, project_id)
            waiting = kind.waiting(project, embedder)
            ids = [key for key in waiting if (kind, project_id, key) not in memory.set_aside]
            if not ids:
                memory.caught_up[kind, project_id] = embedder.name, version, utc_now()
            for start in range(0, len(ids), kind.per_step)[:_STEPS_PER_TURN]:
                _step(embedder, kind, project, ids[start : start + kind.per_step], memory)
                more = True
    return more


def _step(
    embedder: Embedder, kind: Kind, project: Project, ids: Sequence[int], memory: _Memory
) -> None:
    try:
        embedded = kind.embed(project, embedder, ids)
    except ModelChanged:
        raise
    except EmbeddingFailed as failure:
        for owner_id in ids:
            memory.set_aside[kind, project.id, owner_id] = utc_now()
        if not isinstance(failure, TextRefused):
            raise
        with writing(project):
            embeddings.note_refusal(project, str(failure))
    else:
        with writing(project):
            kind.store(project, embedded)


@every(seconds=60)
def forget_old_questions() -> None:
    for project in db.session.scalars(sa.select(Project)).all():
        while old := recorded_questions.beyond_the_cap(project):
            with writing(project):
                recorded_questions.forget(old)
