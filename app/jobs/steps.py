"""Long work, in transactions that leave room for votes."""

import time
from collections.abc import Callable

from app.models.projects import Project
from app.models.transactions import writing

_MAX_PAUSE_SECONDS = 1


def step(project: Project | None, work: Callable[[], bool], *, announce: bool = True) -> bool:
    """One transaction. If there is more to do, votes first get as long as it took."""
    with writing(project, announce=announce):
        started = time.monotonic()
        more = work()
    if more:
        time.sleep(min(time.monotonic() - started, _MAX_PAUSE_SECONDS))
    return more
