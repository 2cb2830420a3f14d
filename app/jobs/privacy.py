"""Runs erasure, retention and the purge after them, in transactions short enough for votes."""

import math
import time
from functools import partial

from app.database.backends import backend
from app.database.transactions import release_connection, writing
from app.jobs import word_indexes
from app.jobs.schedule import every
from app.jobs.steps import do_as_asked, step
from app.models.todos import Task
from app.services.auth import rate_limits
from app.services.privacy import erasure, pending_purges, retention
from app.services.projects.permissions import Actor

# How long a request works on the purge before it leaves the rest to a worker.
_PURGE_SECONDS = 2


def erase(actor: Actor, user_id: str) -> None:
    erasure.identities(actor.project, user_id)
    while step(actor.project, partial(erasure.erase_some, actor, user_id)):
        pass
    _purge(deadline=time.monotonic() + _PURGE_SECONDS)


# This runs seldom, because on SQLite each run that deletes something rewrites the word indexes.
@every(seconds=6 * 3600)
def apply_retention() -> None:
    for project in retention.due_projects():
        while step(project, partial(retention.expire_some, project)):
            pass
    purge_deleted_text()


@every(seconds=2)
def apply_changed_retention() -> None:
    do_as_asked(Task.APPLY_RETENTION, lambda _project: apply_retention())


@every(seconds=300)
def forget_ended_windows() -> None:
    """Clears away the rate limits' windows that have ended."""
    if rate_limits.any_ended():
        with writing():
            rate_limits.forget_ended()


@every(seconds=60)
def purge_deleted_text() -> None:
    _purge(deadline=math.inf)


def _purge(deadline: float) -> None:
    seen = pending_purges.notes()
    if not seen or not word_indexes.purge(deadline):
        return
    release_connection()
    if backend().empty_log():
        with writing():
            pending_purges.clear(seen)
