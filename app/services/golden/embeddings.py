"""Storing a configured model's vectors for approved questions, a few at a time so it can resume."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import sqlalchemy as sa

from app.models.base import Condition, db, utc_now
from app.models.golden import Approval, GoldenExample, Phrasing, State
from app.models.projects import Project
from app.models.question_vectors import EmbeddingModel, QuestionVector
from app.retrieval import embedders
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.matching.model_scale import REFERENCE_QUESTIONS, OtherModel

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
    # By example and phrasing.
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
    return db.session.scalar(fresh) if embedder.endpoint else None


def register_model() -> EmbeddingModel:
    model = model_in_use() or EmbeddingModel(name=embedders.configured().name)
    db.session.add(model)
    return model


def ready_model_id() -> int | None:
    embedder = embedders.configured()
    if embedder.endpoint is None:
        return None
    query = sa.select(EmbeddingModel.id).filter_by(name=embedder.name)
    return db.session.scalar(query.where(EmbeddingModel.reference.is_not(None)))


def scale_of(model_id: int | None) -> OtherModel | None:
    query = sa.select(EmbeddingModel.reference).filter_by(id=model_id)
    stored = db.session.scalar(query) if model_id else None
    if stored is None:
        return None
    return OtherModel(embedders.from_bytes(stored).reshape(len(REFERENCE_QUESTIONS), -1))


def _behind(model: EmbeddingModel | None) -> Condition:
    return GoldenExample.embedded_with.is_distinct_from(model.id) if model else sa.true()


def any_due() -> bool:
    if embedders.configured().endpoint is None:
        return False
    model = model_in_use()
    if model and model.failed_at and model.failed_at > utc_now() - RETRY_AFTER:
        return False
    waiting = sa.select(GoldenExample.id).where(_EMBEDDABLE, _behind(model))
    return db.session.scalar(waiting.limit(1)) is not None


def next_step(model: EmbeddingModel) -> Step | None:
    """Those that failed come last and alone, so that one bad text holds up no other."""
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
    found = db.session.scalars(sa.select(GoldenExample).where(GoldenExample.id.in_(step.versions)))
    examples = [each for each in found if each.library_version == step.versions[each.id]]
    ids = [example.id for example in examples]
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
    for example in examples:
        example.embedded_with, example.embedding_failed_at = model.id, None
        example.library_version = project.library_version
    model.error = model.failed_at = None


def note_failure(model: EmbeddingModel, step: Step, cause: str) -> None:
    model.error, model.failed_at = cause, utc_now()
    failed = sa.update(GoldenExample).where(GoldenExample.id.in_(step.versions))
    db.session.execute(failed.values(embedding_failed_at=model.failed_at))


def by_example(model_id: int, wanted: Condition) -> dict[int, dict[str, bytes]]:
    query = (
        sa.select(
            GoldenExample.id,
            sa.func.coalesce(Phrasing.text, GoldenExample.question),
            QuestionVector.vector,
        )
        .join(QuestionVector, QuestionVector.example_id == GoldenExample.id)
        .outerjoin(Phrasing, Phrasing.id == QuestionVector.phrasing_id)
        .where(wanted, QuestionVector.model_id == model_id)
    )
    vectors: dict[int, dict[str, bytes]] = defaultdict(dict)
    for example_id, text, vector in db.session.execute(query):
        vectors[example_id][text] = vector
    return vectors


def progress(project: Project) -> Progress | None:
    """None with the built-in embedder, which stores nothing."""
    embedder, model = embedders.configured(), model_in_use()
    if embedder.endpoint is None:
        return None
    counts = sa.select(sa.func.count(), sa.func.count().filter(_behind(model)))
    query = counts.where(_EMBEDDABLE, GoldenExample.project_id == project.id)
    total, behind = db.session.execute(query).one()
    return Progress(embedder.name, total, total - behind, model.error if model else None)
