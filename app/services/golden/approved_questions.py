"""Keeps a vector for the question and each phrasing of every example that a person approved."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition, db
from app.models.embeddings import Embedding
from app.models.golden import Approval, GoldenExample, Phrasing, State
from app.models.projects import Project
from app.retrieval import embedders, embeddings
from app.retrieval.embedders import Embedder
from app.retrieval.embeddings import Embedded, Progress


def _approved(project: Project) -> Condition:
    return sa.and_(
        GoldenExample.project_id == project.id,
        GoldenExample.approval == Approval.HUMAN,
        GoldenExample.state == State.ACTIVE,
    )


def _without_vector(model: str, examples: Condition) -> dict[tuple[int, int | None], str]:
    """The examples' texts that await the model, by the ids of their example and phrasing."""
    stored = sa.exists().where(Embedding.model == model)
    questions = sa.select(GoldenExample.id, sa.null(), GoldenExample.question).where(
        ~stored.where(Embedding.example_id == GoldenExample.id, Embedding.phrasing_id.is_(None))
    )
    phrasings = (
        sa.select(GoldenExample.id, Phrasing.id, Phrasing.text)
        .join(Phrasing)
        .where(~stored.where(Embedding.phrasing_id == Phrasing.id))
    )
    rows = [
        *bulk.fetch(questions.where(examples)),
        *bulk.fetch(phrasings.where(examples)),
    ]
    return {(example_id, phrasing_id): text for example_id, phrasing_id, text in rows}


def waiting(project: Project, embedder: Embedder) -> Sequence[int]:
    """The examples that lack a vector. The built-in embedder is quick, and stores none."""
    if embedder.is_builtin:
        return []
    return sorted({key for key, _ in _without_vector(embedder.name, _approved(project))})


def embed(project: Project, embedder: Embedder, example_ids: Collection[int]) -> Embedded:
    texts = _without_vector(embedder.name, bulk.any_of(GoldenExample.id, example_ids))
    vectors = embeddings.embed(embedder, list(texts.values()))
    rows = [
        {"example_id": example_id, "phrasing_id": phrasing_id, "vector": vector}
        for (example_id, phrasing_id), vector in zip(texts, vectors, strict=True)
    ]
    return Embedded(embedder.name, texts, rows)


def store(project: Project, embedded: Embedded) -> None:
    """Stores the vectors, and has each process's index take them up.

    It leaves out what has been edited, deleted or stored by another worker since it was read.
    """
    example_ids = {example_id for example_id, _ in embedded.sources}
    examples = bulk.any_of(GoldenExample.id, example_ids)
    wanted, rows = _without_vector(embedded.model, examples), []
    for (key, text), row in zip(embedded.sources.items(), embedded.rows, strict=True):
        if wanted.get(key) == text:
            rows.append(row)
    theirs = bulk.any_of(Embedding.example_id, example_ids)
    embeddings.forget(theirs, Embedding.model != embedded.model)
    embeddings.store(project, embedded.model, rows)
    project.library_version += 1
    bulk.update_alike(GoldenExample, example_ids, {"library_version": project.library_version})


def by_example(model: str, wanted: Condition) -> dict[int, dict[str, bytes]]:
    """The stored vectors of these examples, each by its text."""
    text = sa.func.coalesce(Phrasing.text, GoldenExample.question)
    query = (
        sa.select(GoldenExample.id, text, Embedding.vector)
        .join(Embedding, Embedding.example_id == GoldenExample.id)
        .outerjoin(Phrasing, Phrasing.id == Embedding.phrasing_id)
        .where(wanted, Embedding.model == model)
    )
    vectors: dict[int, dict[str, bytes]] = defaultdict(dict)
    for example_id, question, vector in bulk.fetch(query):
        vectors[example_id][question] = vector
    return vectors


def progress(project: Project) -> Progress | None:
    """Counts examples. Gives None with the built-in embedder, which stores nothing."""
    embedder = embedders.configured()
    if embedder.is_builtin:
        return None
    counted = sa.select(sa.func.count(GoldenExample.id)).where(_approved(project))
    total = db.session.execute(counted).scalar_one()
    return Progress(total, total - len(waiting(project, embedder)), embeddings.error(project))


def count_waiting(project: Project) -> int:
    """Counts the questions and phrasings that have no vector from the chosen model yet."""
    model = embedders.chosen_name()
    return 0 if model == embedders.BUILTIN.name else len(_without_vector(model, _approved(project)))
