"""Keeps a vector for each passage of every document."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition, db
from app.models.embeddings import Embedding
from app.models.knowledge import Document
from app.models.projects import Project
from app.retrieval import embedders, embeddings
from app.retrieval.embedders import Embedder
from app.retrieval.embeddings import Embedded, Progress
from app.retrieval.passages import searchable_text, split_passages


def is_behind(embedder: Embedder) -> Condition:
    """Whether a document's passages have yet to be stored with this embedder's vectors."""
    return Document.indexed_with.is_(None) | Document.indexed_with.not_in(embedder.names_kept)


def waiting(project: Project, embedder: Embedder) -> Sequence[int]:
    query = sa.select(Document.id).filter_by(project_id=project.id).where(is_behind(embedder))
    return db.session.scalars(query.order_by(Document.id)).all()


def embed(project: Project, embedder: Embedder, document_ids: Collection[int]) -> Embedded:
    query = sa.select(Document.id, Document.updated_at, Document.title, Document.text)
    documents = bulk.fetch(query.where(bulk.any_of(Document.id, document_ids)))
    rows: list[bulk.Columns] = []
    texts = []
    for document in documents:
        for passage in split_passages(document.text):
            place = {"start": passage.start, "end": passage.end, "headings": list(passage.headings)}
            rows.append({"document_id": document.id, **place})
            texts.append(searchable_text(document.title, passage))
    for row, vector in zip(rows, embeddings.embed(embedder, texts), strict=True):
        row["vector"] = vector
    return Embedded(embedder.name, {each.id: each.updated_at for each in documents}, rows)


def store(project: Project, embedded: Embedded) -> None:
    """Stores the passages, but not of a document that was replaced or deleted since it was read."""
    query = sa.select(Document.id, Document.updated_at)
    now = bulk.fetch(query.where(bulk.any_of(Document.id, embedded.sources)))
    unchanged = {key for key, updated_at in now if updated_at == embedded.sources[key]}
    embeddings.forget(bulk.any_of(Embedding.document_id, unchanged))
    rows = [row for row in embedded.rows if row["document_id"] in unchanged]
    embeddings.store(project, embedded.model, rows)
    bulk.update_alike(Document, unchanged, {"indexed_with": embedded.model})
    project.knowledge_version += 1


def forget_model(model: str) -> None:
    """Has the documents of every project that were indexed with this model indexed again."""
    db.session.execute(sa.update(Document).filter_by(indexed_with=model).values(indexed_with=None))
    db.session.execute(sa.update(Project).values(knowledge_version=Project.knowledge_version + 1))


def progress(project: Project) -> Progress:
    counted = sa.select(sa.func.count(Document.id)).filter_by(project_id=project.id)
    total = db.session.execute(counted).scalar_one()
    behind = len(waiting(project, embedders.configured()))
    return Progress(total, total - behind, embeddings.error(project) if behind else None)
