"""Runs suggestions, so that only workers load litellm and no request waits on a model itself."""

import time

from app.config import settings
from app.database import leases, todos
from app.database.transactions import release_connection, writing
from app.jobs.schedule import PROMPTLY, every, start_another_thread
from app.jobs.steps import do_as_asked
from app.lib import providers
from app.llm import connection_check, loop
from app.models.base import utc_now
from app.models.projects import Project
from app.models.suggestions import Suggestion
from app.models.todos import Task
from app.services.suggestions import prepared_suggestions
from app.services.suggestions import queue as suggestion_queue

_POLL_SECONDS = 0.1


@every(seconds=PROMPTLY, threads=lambda: settings().llm_concurrency)
def run_suggestions() -> None:
    if settings().llm_model is None:
        return
    while suggestion_queue.any_queued():
        release_connection()
        providers.litellm()
        with writing():
            claimed = suggestion_queue.claim_next()
        if claimed is None:
            return
        suggestion, lease = claimed
        start_another_thread()
        with leases.holding(lease):
            loop.run(suggestion)


def start_connection_check(project: Project) -> None:
    with writing():
        connection_check.store(connection_check.Check())
        todos.ask_for(Task.CHECK_CONNECTION, project)


@every(seconds=1, threads=1)
def check_connection() -> None:
    do_as_asked(Task.CHECK_CONNECTION, _check_connection)


def _check_connection(_project: Project) -> None:
    release_connection()
    check = connection_check.perform()
    with writing():
        connection_check.store(check)


@every(seconds=2)
def tend_suggestions() -> None:
    if suggestion_queue.any_overdue():
        with writing():
            suggestion_queue.fail_overdue()
    if settings().llm_model is None:
        return
    # litellm is loaded now, so that its slow import does not count against a deadline.
    release_connection()
    providers.litellm()
    for project in prepared_suggestions.interested_projects():
        if prepared_suggestions.candidates(project):
            with writing(project):
                prepared_suggestions.queue_due(project)


def current(project: Project, public_id: str) -> Suggestion:
    """Reads the suggestion, and fails it past its deadline even when no worker is running."""
    suggestion = suggestion_queue.get(project, public_id)
    if suggestion.is_open and suggestion.deadline and suggestion.deadline <= utc_now():
        with writing():
            suggestion_queue.fail_overdue()
        return suggestion_queue.get(project, public_id)
    return suggestion


def wait_for(project: Project, public_id: str) -> Suggestion:
    while (suggestion := current(project, public_id)).is_open:
        release_connection()
        time.sleep(_POLL_SECONDS)
    return suggestion
