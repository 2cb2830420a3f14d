"""Counts the work that waits for a job worker, for the metric `goldloop_jobs_queued`."""

import sqlalchemy as sa

from app.models.base import db
from app.models.imports import Import, ImportState
from app.models.review import ACTIVE_STATES, BulkJob
from app.models.suggestions import Progress, Suggestion
from app.models.todos import Todo
from app.services.knowledge import document_indexing


def count() -> int:
    waiting = (
        (Todo, Todo.lease.is_(None)),
        (Suggestion, Suggestion.progress == Progress.QUEUED),
        (Import, Import.state == ImportState.RUNNING),
        (BulkJob, BulkJob.state.in_(ACTIVE_STATES)),
    )
    total = document_indexing.count_due()
    for model, condition in waiting:
        query = sa.select(sa.func.count()).select_from(model).where(condition)
        total += db.session.execute(query).scalar_one()
    return total
