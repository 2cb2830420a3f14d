"""Indexes new and changed documents, and all of them when the embedding model changes."""

from app.database.transactions import release_connection, writing
from app.jobs.schedule import every
from app.models.base import db
from app.models.projects import Project
from app.retrieval import embedders
from app.retrieval.encoders import EmbeddingFailed
from app.services.knowledge import document_indexing

_DOCUMENTS_PER_READ = 20


@every(seconds=1, threads=1)
def index_documents() -> None:
    if not document_indexing.any_due():
        return
    while documents := document_indexing.next_due(_DOCUMENTS_PER_READ):
        for document in documents:
            if not _index(db.session.get_one(Project, document.project_id), document):
                return


def _index(project: Project, document: document_indexing.Waiting) -> bool:
    embedder = embedders.configured()
    release_connection()
    try:
        embedded = document_indexing.embed(document, embedder)
    except EmbeddingFailed as failure:
        with writing(project):
            document_indexing.note_failure(document, str(failure))
        return False
    with writing(project):
        document_indexing.store(project, document, embedder.name, embedded)
    return True
