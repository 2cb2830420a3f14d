"""Examines the examples that have changed, and flags those whose answers get voted down."""

from app.database.transactions import writing
from app.jobs.schedule import every
from app.models.base import db
from app.models.projects import Project
from app.services.golden import examining
from app.services.golden import usage as example_usage

_EXAMPLES_PER_WRITE = 10


@every(seconds=3)
def examine_examples() -> None:
    """Finds near-duplicates and source documents. Projects take turns, so none holds up another."""
    while project_ids := examining.projects_with_work():
        for project_id in project_ids:
            project = db.session.get_one(Project, project_id)
            findings = examining.examine(project, _EXAMPLES_PER_WRITE)
            with writing(project):
                examining.store(findings)


@every(seconds=3)
def look_at_the_latest_uses() -> None:
    _flag(latest_only=True)


@every(seconds=600)
def flag_disliked_examples() -> None:
    _flag(latest_only=False)


def _flag(*, latest_only: bool) -> None:
    for project_id, example_ids in example_usage.due_for_a_flag(latest_only=latest_only).items():
        project = db.session.get_one(Project, project_id)
        with writing(project):
            example_usage.flag_if_disliked(project, example_ids)
