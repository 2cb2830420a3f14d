"""Looks for the near-duplicates and source documents of examples that have changed."""

from app.database.transactions import writing
from app.jobs.queue import enqueue, exclusive_job, sweep
from app.models.base import db
from app.models.projects import Project
from app.services.golden import examining

_EXAMPLES_PER_WRITE = 10


@sweep(every_seconds=3)
def look_for_changed_examples() -> None:
    if examining.projects_with_work():
        enqueue(examine_examples)


@exclusive_job
def examine_examples() -> None:
    """Projects take turns, so that a large import holds up no other."""
    while project_ids := examining.projects_with_work():
        for project_id in project_ids:
            project = db.session.get_one(Project, project_id)
            findings = examining.examine(project, _EXAMPLES_PER_WRITE)
            with writing(project):
                examining.store(findings)
