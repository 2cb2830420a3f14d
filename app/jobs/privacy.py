"""Runs erasure, retention and the purge after them, in transactions short enough for votes."""

import math
import time
from functools import partial

from app.database.backends import backend
from app.database.transactions import release_connection, writing
from app.jobs.queue import enqueue, exclusive_job, sweep
from app.jobs.steps import step
from app.retrieval.word_index import WORD_INDEXES, WordIndex
from app.services.privacy import erasure, pending_purges, retention
from app.services.projects.permissions import Actor

# How long a request works on the purge before it leaves the rest to a worker.
_PURGE_SECONDS = 2


def erase(actor: Actor, user_id: str) -> None:
    erasure.identities(actor.project, user_id)
    while step(actor.project, partial(erasure.erase_some, actor, user_id)):
        pass
    _purge(deadline=time.monotonic() + _PURGE_SECONDS)


@exclusive_job
def apply_retention() -> None:
    for project in retention.due_projects():
        while step(project, partial(retention.expire_some, project)):
            pass
    purge_deleted_text()


@exclusive_job
def purge_deleted_text() -> None:
    _purge(deadline=math.inf)


def _purge(deadline: float) -> None:
    seen = pending_purges.notes()
    if not seen or not all(_merge(index, deadline) for index in WORD_INDEXES):
        return
    release_connection()
    if backend().empty_log():
        with writing():
            pending_purges.clear(seen)


def _merge(index: WordIndex, deadline: float) -> bool:
    """Purges one word index, and returns False if the deadline came first."""
    begin = True
    while step(None, partial(index.purge_some, begin=begin)):
        if time.monotonic() > deadline:
            return False
        begin = False
    return True


# This runs seldom, because on SQLite each run that deletes something rewrites the word indexes.
@sweep(every_seconds=6 * 3600)
def look_for_expired_chats() -> None:
    if retention.due_projects():
        enqueue(apply_retention)


@sweep(every_seconds=60)
def look_for_pending_purges() -> None:
    if pending_purges.notes():
        enqueue(purge_deleted_text)
