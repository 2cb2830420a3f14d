"""Counts new and changed answers by source, so that recording and voting do not wait for it."""

from functools import partial

from app.jobs.schedule import every
from app.jobs.steps import step
from app.models.projects import Project
from app.services.votes import counting

_BATCHES_BEFORE_A_REPORT = 80
_BATCHES_PER_TURN = 25


@every(seconds=3)
def count_answers() -> None:
    """Projects take turns, so that one project's import does not hold up the others."""
    while [p for p in counting.projects_waiting() if _count(p, _BATCHES_PER_TURN)]:
        pass


def count_before_report(project: Project) -> int:
    """Lets a report include what has just happened. Returns how many answers still wait."""
    waiting = counting.count_waiting(project)
    if waiting > _BATCHES_BEFORE_A_REPORT * counting.BATCH:
        return waiting
    if waiting:
        _count(project, _BATCHES_BEFORE_A_REPORT)
    return 0


def _count(project: Project, batches: int) -> bool:
    return all(step(project, partial(counting.count_some, project)) for _ in range(batches))
