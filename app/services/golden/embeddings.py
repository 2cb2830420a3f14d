"""Stores the embedding model's vectors for approved questions, in steps that can be resumed."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import timedelta

import sqlalchemy as sa

from app.models.base import Condition, db, utc_now
from app.models.golden import Approval, GoldenExample, Phrasing, State
from app.models.projects import Project
from app.models.question_vectors import EmbeddingModel, QuestionVector
from app.retrieval import embedders
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.embedders import Embedder
from app.retrieval.encoders import EmbeddingFailed
from app.retrieval.matching.model_scale import REFERENCE_QUESTIONS, ModelScale

RETRY_AFTER = timedelta(seconds=15)
_EXAMPLES_PER_STEP = 32
_EMBEDDABLE = sa.and_(
    GoldenExample.project_id.in_(sa.select(Project.id)),
    GoldenExample.approval == Approval.HUMAN,
    GoldenExample.state == State.ACTIVE,
)


@dataclass(frozen=True)
class Step:
    """Some examples of one project, and those of their texts that have no vector."""

    project_id: int
    versions: dict[int, int]
    # The keys are the ids of an example and of its phrasing.
    texts: dict[tuple[int, int | None], str]


@dataclass(frozen=True)
class Progress:
    model: str
    total: int
    indexed: int
    error: str | None


def model_in_use() -> EmbeddingModel | None:
    embedder = embedders.configured()
    query = sa.select(EmbeddingModel).filter_by(name=embedder.name)
    fresh = query.execution_options(populate_existing=True)
    return None if embedder.is_builtin else db.session.scalar(fresh)


def register_model() -> EmbeddingModel:
    model = model_in_use() or EmbeddingModel(name=embedders.configured().name)
    db.session.add(model)
    return model


def model_key(embedder: Embedder) -> Hashable:
    """It changes whenever an index that was built for the embedder has to be built again."""
    if embedder.endpoint is None:
        return embedder.name
    query = sa.select(EmbeddingModel.id).filter_by(name=embedder.name)
    return db.session.scalar(query.where(EmbeddingModel.reference.is_not(None)))


def scale_of(embedder: Embedder) -> ModelScale | None:
    """Gives None for the built-in embedder, and for a model that has not answered yet."""
    if embedder.is_builtin:
        return None
    query = sa.select(EmbeddingModel.reference).filter_by(name=embedder.name)
    if stored := db.session.scalar(query):
        reference = embedders.from_bytes(stored)
    elif embedder.endpoint:
        return None
    else:
        try:
            reference = embedders.as_stored(embedder.embed(REFERENCE_QUESTIONS))
        except EmbeddingFailed:
            return None
    return ModelScale(reference.reshape(len(REFERENCE_QUESTIONS), -1), embedder.latin_only)


def _behind(model: EmbeddingModel | None) -> Condition:
    return GoldenExample.embedded_with.is_distinct_from(model.id) if model else sa.true()


def is_resting() -> bool:
    """A model that has just failed is left alone for a moment."""
    model = model_in_use()
    return bool(model and model.failed_at and model.failed_at > utc_now() - RETRY_AFTER)


def any_due() -> bool:
    if embedders.configured().is_builtin or is_resting():
        return False
    waiting = sa.select(GoldenExample.id).where(_EMBEDDABLE, _behind(model_in_use()))
    return db.session.scalar(waiting.limit(1)) is not None


def next_step(model: EmbeddingModel) -> Step | None:
    """Examples that failed are tried last and one at a time, so that they hold up no other."""
    failed_at = GoldenExample.embedding_failed_at
    query = sa.select(
        GoldenExample.id, GoldenExample.project_id, GoldenExample.library_version, failed_at
    ).where(_EMBEDDABLE, _behind(model))
    ordered = query.order_by(failed_at.asc().nulls_first(), GoldenExample.id)
    rows = db.session.execute(ordered.limit(_EXAMPLES_PER_STEP)).all()
    if not rows:
        return None
    first, *others = rows
    alike = [r for r in others if r.project_id == first.project_id and not r.embedding_failed_at]
    versions = {row.id: row.library_version for row in (first, *alike)}
    return Step(first.project_id, versions, _without_vector(model, list(versions)))


def _without_vector(model: EmbeddingModel, ids: Sequence[int]) -> dict[tuple[int, int | None], str]:
    questions = sa.select(GoldenExample.id, sa.null(), GoldenExample.question)
    phrasings = sa.select(Phrasing.example_id, Phrasing.id, Phrasing.text)
    rows = [
        *db.session.execute(questions.where(GoldenExample.id.in_(ids))),
        *db.session.execute(phrasings.where(Phrasing.example_id.in_(ids))),
    ]
    stored = sa.select(QuestionVector.example_id, QuestionVector.phrasing_id).where(
        QuestionVector.model_id == model.id, QuestionVector.example_id.in_(ids)
    )
    done = set(map(tuple, db.session.execute(stored)))
    return {(key, phrasing): text for key, phrasing, text in rows if (key, phrasing) not in done}


def store(project: Project, model: EmbeddingModel, step: Step, vectors: Vectors) -> None:
    """Leaves out what has been edited, deleted or stored by another worker since it was read."""
    query = sa.select(GoldenExample.id, GoldenExample.library_version)
    found = db.session.execute(query.where(GoldenExample.id.in_(step.versions)))
    ids = [key for key, version in found if version == step.versions[key]]
    of_other_models = QuestionVector.example_id.in_(ids), QuestionVector.model_id != model.id
    db.session.execute(sa.delete(QuestionVector).where(*of_other_models))
    wanted = _without_vector(model, ids)
    db.session.add_all(
        QuestionVector(
            model_id=model.id,
            example_id=example_id,
            phrasing_id=phrasing_id,
            vector=embedders.to_bytes(vector),
        )
        for (example_id, phrasing_id), vector in zip(step.texts, vectors, strict=True)
        if (example_id, phrasing_id) in wanted
    )
    project.library_version += 1
    db.session.execute(
        sa.update(GoldenExample)
        .where(GoldenExample.id.in_(ids))
        .values(
            embedded_with=model.id,
            embedding_failed_at=None,
            library_version=project.library_version,
        )
    )
    model.error = model.failed_at = None


def note_model_failure(model: EmbeddingModel, cause: str) -> None:
    model.error, model.failed_at = cause, utc_now()


def note_failure(model: EmbeddingModel, step: Step, cause: str) -> None:
    note_model_failure(model, cause)
    failed = sa.update(GoldenExample).where(GoldenExample.id.in_(step.versions))
    db.session.execute(failed.values(embedding_failed_at=model.failed_at))


def by_example(model_name: str, wanted: Condition) -> dict[int, dict[str, bytes]]:
    query = (
        sa.select(
            GoldenExample.id,
            sa.func.coalesce(Phrasing.text, GoldenExample.question),
            QuestionVector.vector,
        )
        .join(QuestionVector, QuestionVector.example_id == GoldenExample.id)
        .outerjoin(Phrasing, Phrasing.id == QuestionVector.phrasing_id)
        .join(EmbeddingModel, EmbeddingModel.id == QuestionVector.model_id)
        .where(wanted, EmbeddingModel.name == model_name)
    )
    vectors: dict[int, dict[str, bytes]] = defaultdict(dict)
    for example_id, text, vector in db.session.execute(query):
        vectors[example_id][text] = vector
    return vectors


def progress(project: Project) -> Progress | None:
    """Gives None with the built-in embedder, which stores nothing."""
    embedder, model = embedders.configured(), model_in_use()
    if embedder.is_builtin:
        return None
    counts = sa.select(sa.func.count(), sa.func.count().filter(_behind(model)))
    query = counts.where(_EMBEDDABLE, GoldenExample.project_id == project.id)
    total, behind = db.session.execute(query).one()
    return Progress(embedder.name, total, total - behind, model.error if model else None)


def count_waiting(project: Project) -> int:
    """The questions and phrasings that have no vector from the chosen model yet."""
    if (name := embedders.chosen_name()) == embedders.BUILTIN.name:
        return 0
    model = db.session.scalar(sa.select(EmbeddingModel).filter_by(name=name))
    behind = sa.select(GoldenExample.id).where(
        _EMBEDDABLE, _behind(model), GoldenExample.project_id == project.id
    )
    phrasings = sa.select(Phrasing.id).where(Phrasing.example_id.in_(behind))
    stored = sa.select(QuestionVector.id).where(
        QuestionVector.example_id.in_(behind), QuestionVector.model_id == (model.id if model else 0)
    )
    return _count(behind) + _count(phrasings) - _count(stored)


def _count(rows: sa.Select[int]) -> int:
    return db.session.execute(sa.select(sa.func.count()).select_from(rows.subquery())).scalar_one()
