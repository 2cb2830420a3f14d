"""Flags the examples whose answers get voted down, so that a vote itself pays nothing for it."""

from app.database.transactions import writing
from app.jobs.queue import enqueue, exclusive_job, sweep
from app.models.base import db
from app.models.projects import Project
from app.services.golden import usage as example_usage


@sweep(every_seconds=3)
def look_at_the_latest_uses() -> None:
    _flag(latest_only=True)


@sweep(every_seconds=600)
def look_at_all_uses() -> None:
    enqueue(flag_disliked_examples)


@exclusive_job
def flag_disliked_examples() -> None:
    _flag(latest_only=False)


def _flag(*, latest_only: bool) -> None:
    for project_id, example_ids in example_usage.due_for_a_flag(latest_only=latest_only).items():
        project = db.session.get_one(Project, project_id)
        with writing(project):
            example_usage.flag_if_disliked(project, example_ids)
