"""Long work, in transactions that leave room for votes."""

import time
from collections.abc import Callable

from app.database import leases
from app.database.transactions import writing
from app.models.projects import Project
from app.models.todos import Task

_MAX_PAUSE_SECONDS = 1


def step(project: Project | None, work: Callable[[], bool]) -> bool:
    """One transaction. If there is more to do, votes first get as long as it took."""
    with writing(project):
        started = time.monotonic()
        more = work()
    if more:
        time.sleep(min(time.monotonic() - started, _MAX_PAUSE_SECONDS))
    return more


def do_as_asked(task: Task, work: Callable[[Project], None]) -> None:
    """Calls `work` for each project that has asked for the task, and crosses it off."""
    while project := leases.project_with_free(task):
        with writing(project):
            taken = leases.take(task, project)
        for lease in taken:
            with leases.holding(lease):
                work(project)
