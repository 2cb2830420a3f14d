"""Searching a project's knowledge base, through an index that each process keeps in memory."""

import threading
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from app.database import bulk
from app.database.transactions import release_connection
from app.lib import process_cache
from app.models.base import db
from app.models.embeddings import Embedding
from app.models.knowledge import Document, DocumentKind
from app.models.projects import Project
from app.retrieval import embedders
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.document_index import DocumentIndex, IndexedDocument
from app.retrieval.passages import Passage, passages_at, split_passages

_MAX_QUERY = 2000
_DOCUMENTS_PER_READ = 500

# When a document was saved, and the model of its vectors if that is the one in use.
_Stamp = tuple[datetime, str | None]


@dataclass(frozen=True)
class Found:
    document: Document
    passage: Passage
    score: float


class _ProjectIndex:
    def __init__(self) -> None:
        self.index = DocumentIndex()
        self.stamps: dict[int, _Stamp] = {}
        self._lock = threading.Lock()
        self._version, self._model = -1, ""

    def catch_up(self, project: Project, model: str) -> None:
        """Reads only the documents that have changed since the last search."""
        query = sa.select(Project.knowledge_version).filter_by(id=project.id)
        version = db.session.execute(query).scalar_one()
        with self._lock:
            if self._version >= version and self._model == model:
                return
            stamps = _stamps(project, model)
            changed = [key for key, stamp in stamps.items() if self.stamps.get(key) != stamp]
            documents: list[IndexedDocument] = []
            for start in range(0, len(changed), _DOCUMENTS_PER_READ):
                documents += _load(changed[start : start + _DOCUMENTS_PER_READ], model)
            release_connection()
            self.index.update(documents, removed=map(str, self.stamps.keys() - stamps.keys()))
            self.stamps, self._version, self._model = stamps, version, model


def search(
    project: Project,
    query: str,
    limit: int,
    kind: DocumentKind | None = None,
    application: str | None = None,
) -> list[Found]:
    """The best documents, each with its best passage. Not for use inside a write transaction."""
    held, embedder = process_cache.entry(_ProjectIndex, project.id), embedders.configured()
    held.catch_up(project, embedder.name)
    query = query[:_MAX_QUERY]
    release_connection()
    has_vectors = any(model for _, model in held.stamps.values())
    vector = embedder.embed_query(query) if has_vectors and embedder.can_read(query) else None
    hits = held.index.search(query, vector, limit=limit, kind=kind, application=application)
    rows = sa.select(Document).where(Document.id.in_([int(hit.document_id) for hit in hits]))
    documents = {str(document.id): document for document in db.session.scalars(rows)}
    return [
        Found(documents[hit.document_id], hit.passage, hit.score)
        for hit in hits
        if hit.document_id in documents
    ]


def _stamps(project: Project, model: str) -> dict[int, _Stamp]:
    query = sa.select(Document.id, Document.updated_at, Document.indexed_with)
    rows = db.session.execute(query.filter_by(project_id=project.id).order_by(Document.id))
    return {key: (saved_at, model if used == model else None) for key, saved_at, used in rows}


def _load(ids: Sequence[int], model: str) -> list[IndexedDocument]:
    columns = Document.id, Document.title, Document.kind, Document.application, Document.text
    query = sa.select(*columns, Document.updated_at).where(Document.id.in_(ids))
    rows = db.session.execute(query.order_by(Document.id)).all()
    stored = _stored_passages(ids, model)
    documents = []
    for row in rows:
        own = stored.get((row.id, row.updated_at), [])
        passages = passages_at(row.text, (passage[:3] for passage in own))
        documents.append(
            IndexedDocument(
                id=str(row.id),
                title=row.title,
                passages=passages or split_passages(row.text),
                vectors=[vector for *_, vector in own],
                kind=row.kind,
                application=row.application,
            )
        )
    return documents


_Stored = dict[tuple[int, datetime], list[tuple[list[str], int, int, Vectors]]]


def _stored_passages(ids: Sequence[int], model: str) -> _Stored:
    """They are keyed by the time of the document's text too, which may change between reads."""
    query = (
        sa.select(Document.id, Document.updated_at)
        .add_columns(Embedding.headings, Embedding.start, Embedding.end, Embedding.vector)
        .join(Embedding, Embedding.document_id == Document.id)
        .where(Document.id.in_(ids), Embedding.model == model)
        .order_by(Embedding.id)
    )
    stored: _Stored = defaultdict(list)
    for document_id, updated_at, headings, start, end, vector in bulk.fetch(query):
        stored[document_id, updated_at].append((headings, start, end, embedders.from_bytes(vector)))
    return stored
