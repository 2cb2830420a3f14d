"""Following, stopping and undoing a bulk action that runs as a job."""

from collections.abc import Callable
from functools import partial

from flask import render_template

from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.pages import PageBlueprint
from app.database.transactions import writing
from app.models.review import BulkJob
from app.services.projects.permissions import Permission
from app.services.review import bulk_jobs

blueprint = PageBlueprint("bulk_progress", "/inbox/jobs/<job_id>")


@blueprint.get("")
@needs(Permission.REVIEW)
def show(job_id: str) -> str:
    job = bulk_jobs.get(current_actor(), job_id)
    return render_template("inbox/bulk_job.html", job=job, followed=True)


def _change(job_id: str, change: Callable[[BulkJob], None]) -> str:
    with writing(current_project()):
        change(job := bulk_jobs.get(current_actor(), job_id))
    return render_template("inbox/bulk_job.html", job=job, followed=True)


@blueprint.post("/stop")
@needs(Permission.REVIEW)
def stop(job_id: str) -> str:
    return _change(job_id, bulk_jobs.stop)


@blueprint.post("/undo")
@needs(Permission.REVIEW)
def undo(job_id: str) -> str:
    return _change(job_id, partial(bulk_jobs.begin_undo, current_actor()))


@blueprint.post("/close")
@needs(Permission.REVIEW)
def close(job_id: str) -> str:
    return _change(job_id, bulk_jobs.close)
