"""Counts the work that waits for a job worker, for the metric `goldloop_jobs_queued`."""

import sqlalchemy as sa

from app.database import leases
from app.models.base import db
from app.models.imports import Import, ImportState
from app.models.knowledge import Document
from app.models.review import ACTIVE_STATES, BulkJob
from app.models.suggestions import ModelRequest, Progress, Suggestion
from app.models.todos import Task, Todo
from app.retrieval import embedders
from app.services.checks import ask_queue
from app.services.knowledge import document_indexing
from app.transfer.open_webui import connections


def count() -> int:
    importing = leases.is_taken(Task.RUN_IMPORT, Import.id)
    being_asked = leases.is_taken(Task.ASK_MODEL, ModelRequest.id)
    waiting = (
        (Todo, Todo.lease.is_(None)),
        (Suggestion, Suggestion.progress == Progress.QUEUED),
        (ModelRequest, ModelRequest.is_open & ~being_asked),
        (Import, (Import.state == ImportState.RUNNING) & ~importing),
        (BulkJob, BulkJob.state.in_(ACTIVE_STATES)),
        (Document, document_indexing.is_behind(embedders.configured())),
    )
    total = len(ask_queue.unattended()) + len(connections.projects_due())
    for model, condition in waiting:
        query = sa.select(sa.func.count()).select_from(model).where(condition)
        total += db.session.execute(query).scalar_one()
    return total
