"""Long work, in transactions that leave room for votes."""

import time
from collections.abc import Callable

from app.database.transactions import release_connection, writing
from app.models.projects import Project
from app.services.votes import traffic

_MAX_PAUSE_SECONDS = 1
_MAX_WAIT_IN_A_RUSH_SECONDS = 10


def step(project: Project | None, work: Callable[[], bool]) -> bool:
    """One transaction. If there is more to do, votes first get as long as it took."""
    with writing(project):
        started = time.monotonic()
        more = work()
    if more:
        time.sleep(min(time.monotonic() - started, _MAX_PAUSE_SECONDS))
    return more


def give_way_to_requests() -> None:
    """In a rush, background work goes on only now and then."""
    waited = 0
    while waited < _MAX_WAIT_IN_A_RUSH_SECONDS and traffic.is_rush():
        release_connection()
        time.sleep(1)
        waited += 1
