"""Searching a project's knowledge base, through an index that each process keeps in memory."""

import threading
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import sqlalchemy as sa

from app.lib import process_cache
from app.models.base import db
from app.models.knowledge import Document, DocumentKind, StoredPassage
from app.models.projects import Project
from app.models.transactions import release_connection
from app.retrieval import embedders
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.document_index import DocumentIndex, IndexedDocument
from app.retrieval.passages import Passage, split_passages

_MAX_QUERY = 2000


@dataclass(frozen=True)
class Found:
    document: Document
    passage: Passage
    score: float


@dataclass
class _Cached:
    lock: threading.Lock = field(default_factory=threading.Lock)
    version: int = -1
    index: DocumentIndex | None = None
    vector_size: int | None = None


def search(
    project: Project,
    query: str,
    limit: int,
    kind: DocumentKind | None = None,
    application: str | None = None,
) -> list[Found]:
    """The best documents, each with its best passage. Not for use inside a write transaction."""
    cached = _current(project)
    if cached.index is None:
        return []
    query = query[:_MAX_QUERY]
    release_connection()
    vector = embedders.configured().embed_query(query) if cached.vector_size else None
    if vector is not None and len(vector) != cached.vector_size:
        vector = None
    hits = cached.index.search(query, vector, limit=limit, kind=kind, application=application)
    rows = sa.select(Document).where(Document.id.in_([int(hit.document_id) for hit in hits]))
    documents = {str(document.id): document for document in db.session.scalars(rows)}
    return [
        Found(documents[hit.document_id], hit.passage, hit.score)
        for hit in hits
        if hit.document_id in documents
    ]


def _current(project: Project) -> _Cached:
    cached = process_cache.entry(_Cached, project.id)
    version = db.session.execute(
        sa.select(Project.knowledge_version).filter_by(id=project.id)
    ).scalar_one()
    with cached.lock:
        if cached.version < version:
            documents, cached.vector_size = _load(project)
            release_connection()
            cached.index = DocumentIndex(documents) if documents else None
            cached.version = version
    return cached


def _load(project: Project) -> tuple[list[IndexedDocument], int | None]:
    columns = Document.id, Document.title, Document.kind, Document.application, Document.text
    query = sa.select(*columns, Document.updated_at).filter_by(project_id=project.id)
    rows = db.session.execute(query.order_by(Document.id)).all()
    stored, size = _stored_passages(project)
    documents = []
    for row in rows:
        own = stored.get((row.id, row.updated_at), [])
        passages = [
            Passage(tuple(headings), row.text[start:end], start, end)
            for headings, start, end, _ in own
        ]
        documents.append(
            IndexedDocument(
                id=str(row.id),
                title=row.title,
                passages=passages or split_passages(row.text),
                vectors=[vector if len(vector) == size else None for *_, vector in own],
                kind=row.kind,
                application=row.application,
            )
        )
    return documents, size


_Stored = dict[tuple[int, object], list[tuple[list[str], int, int, Vectors]]]


def _stored_passages(project: Project) -> tuple[_Stored, int | None]:
    """Those of the current model only, by document and the time of its text."""
    query = (
        sa.select(Document.id, Document.updated_at, StoredPassage)
        .join(StoredPassage, StoredPassage.document_id == Document.id)
        .where(Document.project_id == project.id)
        .where(Document.indexed_with == embedders.configured().name)
        .order_by(StoredPassage.id)
    )
    stored: _Stored = defaultdict(list)
    sizes: Counter[int] = Counter()
    for document_id, updated_at, passage in db.session.execute(query):
        vector = embedders.from_bytes(passage.vector)
        sizes[len(vector)] += 1
        stored[document_id, updated_at].append(
            (passage.headings, passage.start, passage.end, vector)
        )
    return stored, max(sizes, key=sizes.__getitem__, default=None)
