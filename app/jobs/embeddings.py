"""Embeds approved and recorded questions with the model in use, and again when that changes."""

import time
from dataclasses import dataclass

import sqlalchemy as sa

from app.database.transactions import release_connection, writing
from app.jobs.schedule import every
from app.lib import process_cache
from app.models.base import db
from app.models.projects import Project
from app.models.question_vectors import EmbeddingModel
from app.retrieval import embedders
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.embedders import Embedder
from app.retrieval.encoders import EmbeddingFailed
from app.retrieval.matching.model_scale import REFERENCE_QUESTIONS
from app.services.golden import embeddings, recorded_questions

_RECORDED_PER_STEP = 100


@every(seconds=5, threads=1)
def embed_questions() -> None:
    """It also starts the download of a model that is missing, and tries a failed one again."""
    if not embeddings.any_due():
        return
    with writing():
        model = embeddings.register_model()
    while step := embeddings.next_step(model):
        project = db.session.get_one(Project, step.project_id)
        try:
            width = _calibrated_width(model)
            vectors = _embed(list(step.texts.values()))
        except EmbeddingFailed as failure:
            with writing(project):
                embeddings.note_failure(model, step, str(failure))
            return
        if step.texts and vectors.shape[1] != width:
            _start_afresh(model)
            return
        with writing(project):
            embeddings.store(project, model, step, vectors)


@dataclass
class _CaughtUp:
    """The embedder, last message and minute of this worker's latest complete pass."""

    state: tuple[str, int | None, int] | None = None


def _state() -> tuple[str, int | None, int]:
    # The minute counts, because an answer can get its text, or another, long after its id.
    minute = int(time.monotonic() // 60)
    return embedders.configured().name, recorded_questions.last_message_id(), minute


@every(seconds=3, threads=1)
def embed_new_questions() -> None:
    if process_cache.entry(_CaughtUp).state != _state():
        embed_recorded_questions()


def embed_recorded_questions() -> None:
    embedder, state = embedders.configured(), _state()
    if embeddings.is_resting():
        return
    try:
        for project in db.session.scalars(sa.select(Project)).all():
            while old := recorded_questions.beyond_the_cap(project):
                with writing(project):
                    recorded_questions.forget(old)
            if not _embed_recorded(project, embedder):
                return
    except EmbeddingFailed as failure:
        with writing():
            embeddings.note_model_failure(embeddings.register_model(), str(failure))
    else:
        process_cache.entry(_CaughtUp).state = state


def _embed_recorded(project: Project, embedder: Embedder) -> bool:
    """Returns False if it has to start afresh."""
    ids, model = recorded_questions.waiting_ids(project, embedder), None
    if ids and not embedder.is_builtin:
        with writing():
            model = embeddings.register_model()
    width = _calibrated_width(model) if model else 0
    for start in range(0, len(ids), _RECORDED_PER_STEP):
        questions = recorded_questions.questions_of(ids[start : start + _RECORDED_PER_STEP])
        embedded = recorded_questions.embed(project, embedder, questions)
        if model and any(len(vector) != width for vector in embedded.vectors().values()):
            _start_afresh(model)
            return False
        with writing(project):
            recorded_questions.store(embedded)
            if model:
                model.error = model.failed_at = None
    return True


def _start_afresh(model: EmbeddingModel) -> None:
    """The model's name now stands for another model, since its vectors have another width."""
    with writing():
        recorded_questions.forget_model(model.name)
        db.session.delete(model)


def _calibrated_width(model: EmbeddingModel) -> int:
    if model.reference is None:
        reference = embedders.to_bytes(_embed(list(REFERENCE_QUESTIONS)))
        with writing():
            model.reference = reference
    return len(embedders.from_bytes(model.reference)) // len(REFERENCE_QUESTIONS)


def _embed(texts: list[str]) -> Vectors:
    release_connection()
    vectors = embedders.configured().embed(texts)
    if not vectors.any(axis=1).all():
        raise EmbeddingFailed("The embedding model returned a vector of zeros")
    return vectors
