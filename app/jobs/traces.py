"""Finishes the traces and scores that had to wait, and drops their parts after a day."""

from functools import partial

from app.jobs.queue import enqueue, exclusive_job, sweep
from app.jobs.steps import step
from app.models.base import db
from app.models.projects import Project
from app.services.traces import expiry, receiving, scores


@sweep(every_seconds=2)
def look_for_waiting_traces() -> None:
    if receiving.projects_with_overdue_traces() or scores.projects_with_ready_scores():
        enqueue(finish_waiting_traces)


@exclusive_job
def finish_waiting_traces() -> None:
    for with_work, work in (
        (receiving.projects_with_overdue_traces, receiving.assemble_overdue),
        (scores.projects_with_ready_scores, scores.apply_ready),
    ):
        for project_id in with_work():
            project = db.session.get_one(Project, project_id)
            while step(project, partial(work, project)):
                pass


@sweep(every_seconds=600)
def look_for_old_traces() -> None:
    if expiry.due_projects():
        enqueue(drop_old_traces)


@exclusive_job
def drop_old_traces() -> None:
    for project in expiry.due_projects():
        while step(project, partial(expiry.expire_some, project)):
            pass
