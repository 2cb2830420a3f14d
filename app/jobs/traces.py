"""Reads traces, finishes the scores that had to wait, and drops the parts after a day."""

from collections.abc import Collection
from functools import partial

from app.database.transactions import writing
from app.jobs.schedule import every
from app.jobs.steps import step
from app.models.base import db
from app.models.projects import Project
from app.services.traces import expiry, parts, reading, recording, scores


def read_traces(project: Project, row_ids: Collection[int]) -> None:
    """Assembles these traces without the write lock, and records them in short transactions."""
    for some in reading.read(project, row_ids):
        for batch in recording.in_batches(some):
            with writing(project):
                recording.record(project, batch)


@every(seconds=2)
def finish_waiting_traces() -> None:
    for project_id in parts.projects_with_overdue_traces():
        project = db.session.get_one(Project, project_id)
        read_traces(project, parts.overdue(project))
    for project_id in scores.projects_with_ready_scores():
        project = db.session.get_one(Project, project_id)
        while step(project, partial(scores.apply_ready, project)):
            pass


@every(seconds=600)
def drop_old_traces() -> None:
    for project in expiry.due_projects():
        while step(project, partial(expiry.expire_some, project)):
            pass
