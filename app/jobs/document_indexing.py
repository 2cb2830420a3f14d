"""Indexes new and changed documents, and all of them when the embedding model changes."""

import time

from app.jobs.queue import enqueue, exclusive_job, sweep
from app.models.base import db
from app.models.projects import Project
from app.models.transactions import release_connection, writing
from app.retrieval.embedders import EmbeddingFailed
from app.services.knowledge import document_indexing

_DOCUMENTS_PER_READ = 20
# Each publication makes every process build its index again.
_PUBLISH_EVERY_SECONDS = 30


@sweep(every_seconds=5)
def look_for_unindexed_documents() -> None:
    if document_indexing.any_due():
        enqueue(index_documents)


@exclusive_job
def index_documents() -> None:
    changed: set[Project] = set()
    published_at = time.monotonic()
    try:
        while documents := document_indexing.next_due(_DOCUMENTS_PER_READ):
            for document in documents:
                project = db.session.get_one(Project, document.project_id)
                if not _index(project, document):
                    return
                changed.add(project)
            if time.monotonic() - published_at > _PUBLISH_EVERY_SECONDS:
                _publish(changed)
                published_at = time.monotonic()
    finally:
        _publish(changed)


def _index(project: Project, document: document_indexing.Waiting) -> bool:
    release_connection()
    try:
        embedded = document_indexing.embed(document)
    except EmbeddingFailed as failure:
        with writing(project):
            document_indexing.note_failure(document, str(failure))
        return False
    with writing(project):
        document_indexing.store(document, embedded)
    return True


def _publish(changed: set[Project]) -> None:
    while changed:
        project = changed.pop()
        with writing(project):
            document_indexing.publish(project)
