"""Embeds approved questions with the configured model, and all of them when that changes."""

from app.jobs.queue import enqueue, exclusive_job, sweep
from app.models.base import db
from app.models.projects import Project
from app.models.question_vectors import EmbeddingModel
from app.models.transactions import release_connection, writing
from app.retrieval import embedders
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.embedders import EmbeddingFailed
from app.retrieval.matching.model_scale import REFERENCE_QUESTIONS
from app.services.golden import embeddings as question_vectors


@sweep(every_seconds=5)
def look_for_unembedded_questions() -> None:
    if question_vectors.any_due():
        enqueue(embed_questions)


@exclusive_job
def embed_questions() -> None:
    if not question_vectors.any_due():
        return
    with writing():
        model = question_vectors.register_model()
    while step := question_vectors.next_step(model):
        project = db.session.get_one(Project, step.project_id)
        try:
            width = _calibrated_width(model)
            vectors = _embed(list(step.texts.values()))
        except EmbeddingFailed as failure:
            with writing(project):
                question_vectors.note_failure(model, step, str(failure))
            return
        if step.texts and vectors.shape[1] != width:
            # Another model answers to the name now. The next sweep starts afresh.
            with writing():
                db.session.delete(model)
            return
        with writing(project):
            question_vectors.store(project, model, step, vectors)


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
