"""Stores each document's passages and their vectors, one document at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from app.models.base import Condition, db, utc_now
from app.models.knowledge import Document, StoredPassage
from app.models.projects import Project
from app.retrieval import embedders
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.embedders import Embedder
from app.retrieval.passages import Passage, searchable_text, split_passages

RETRY_AFTER = timedelta(seconds=15)


@dataclass(frozen=True)
class Waiting:
    id: int
    project_id: int
    updated_at: datetime
    title: str
    text: str


@dataclass(frozen=True)
class Progress:
    total: int
    indexed: int
    error: str | None


def _behind() -> Condition:
    """While the built-in embedder stands in, the awaited model's vectors are not replaced."""
    embedder = embedders.configured()
    wanted = embedder.name, embedder.awaited or embedder.name
    return Document.indexed_with.is_(None) | Document.indexed_with.not_in(wanted)


def _due() -> Condition:
    rested = Document.index_failed_at < utc_now() - RETRY_AFTER
    return _behind() & (Document.index_failed_at.is_(None) | rested)


def any_due() -> bool:
    return db.session.scalar(sa.select(Document.id).where(_due()).limit(1)) is not None


def count_due() -> int:
    return db.session.execute(sa.select(sa.func.count(Document.id)).where(_due())).scalar_one()


def next_due(limit: int) -> list[Waiting]:
    """Documents that failed come last, so that a bad one holds up no other."""
    columns = Document.id, Document.project_id, Document.updated_at, Document.title, Document.text
    order = Document.index_failed_at.asc().nulls_first(), Document.id
    rows = db.session.execute(sa.select(*columns).where(_due()).order_by(*order).limit(limit))
    return [Waiting(*row) for row in rows]


def embed(document: Waiting, embedder: Embedder) -> list[tuple[Passage, Vectors]]:
    passages = split_passages(document.text)
    texts = [searchable_text(document.title, passage) for passage in passages]
    return list(zip(passages, embedder.embed(texts), strict=True))


def _update(document: Waiting, **values: object) -> bool:
    """Returns False if the document has been replaced or deleted since it was read."""
    unchanged = sa.update(Document).filter_by(id=document.id, updated_at=document.updated_at)
    return db.session.scalar(unchanged.values(**values).returning(Document.id)) is not None


def store(
    project: Project, document: Waiting, model: str, embedded: Sequence[tuple[Passage, Vectors]]
) -> None:
    if not _update(document, indexed_with=model, index_error=None, index_failed_at=None):
        return
    db.session.execute(sa.delete(StoredPassage).filter_by(document_id=document.id))
    db.session.add_all(
        StoredPassage(
            document_id=document.id,
            start=passage.start,
            end=passage.end,
            headings=list(passage.headings),
            vector=embedders.to_bytes(vector),
        )
        for passage, vector in embedded
    )
    project.knowledge_version += 1


def note_failure(document: Waiting, cause: str) -> None:
    _update(document, index_error=cause, index_failed_at=utc_now())


def progress(project: Project) -> Progress:
    query = sa.select(
        sa.func.count(),
        sa.func.count().filter(~_behind()),
        sa.func.max(Document.index_error).filter(_behind()),
    )
    return Progress(*db.session.execute(query.where(Document.project_id == project.id)).one())
