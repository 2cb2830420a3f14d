"""Runs suggestions, so that only workers load litellm and no request waits on a model itself."""

import time

from app.config import settings
from app.jobs.queue import enqueue, exclusive_job, job, sweep
from app.lib import providers
from app.llm import connection_check, loop
from app.models.base import utc_now
from app.models.projects import Project
from app.models.suggestions import Suggestion
from app.models.transactions import release_connection, writing
from app.services.suggestions import prepared_suggestions
from app.services.suggestions import queue as suggestions

_AHEAD_OF_OTHER_JOBS = 10
_POLL_SECONDS = 0.1


def wake_a_worker() -> None:
    enqueue(run_suggestions, priority=_AHEAD_OF_OTHER_JOBS)


@job
def run_suggestions() -> None:
    if settings().llm_model is None:
        return
    providers.litellm()
    while True:
        with writing():
            suggestion = suggestions.claim_next()
        if suggestion is None:
            return
        loop.run(suggestion)


@exclusive_job
def check_connection() -> None:
    providers.litellm()
    check = connection_check.perform()
    with writing():
        connection_check.store(check)


@sweep(every_seconds=2)
def tend_suggestions() -> None:
    if suggestions.any_overdue():
        with writing():
            suggestions.fail_overdue()
    if settings().llm_model is None:
        return
    # Loaded ahead of the first suggestion, whose deadline would otherwise pay for it.
    release_connection()
    providers.litellm()
    for project in prepared_suggestions.interested_projects():
        if prepared_suggestions.candidates(project):
            with writing(project):
                prepared_suggestions.queue_due(project)
    if suggestions.any_queued():
        wake_a_worker()


def current(project: Project, public_id: str) -> Suggestion:
    """The suggestion as it stands. Its deadline holds even when no worker is running."""
    suggestion = suggestions.get(project, public_id)
    if suggestion.is_open and suggestion.deadline and suggestion.deadline <= utc_now():
        with writing():
            suggestions.fail_overdue()
        return suggestions.get(project, public_id)
    return suggestion


def wait_for(project: Project, public_id: str) -> Suggestion:
    while (suggestion := current(project, public_id)).is_open:
        release_connection()
        time.sleep(_POLL_SECONDS)
    return suggestion
