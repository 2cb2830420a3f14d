"""Runs erasure, retention and the purge after them, in transactions short enough for votes."""

import math
import time
from functools import partial

from app.jobs.queue import enqueue, exclusive_job, sweep
from app.jobs.steps import step
from app.models.backends import backend
from app.models.transactions import release_connection, writing
from app.retrieval.word_index import FEEDBACK_WORDS, GOLDEN_WORDS, WordIndex
from app.services.privacy import erasure, retention
from app.services.privacy import pending_purges as remnants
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
        while step(project, partial(retention.expire_some, project), announce=False):
            pass
    purge_remnants()


@exclusive_job
def purge_remnants() -> None:
    _purge(deadline=math.inf)


def _purge(deadline: float) -> None:
    seen = remnants.notes()
    if not seen or not all(_merge(index, deadline) for index in (GOLDEN_WORDS, FEEDBACK_WORDS)):
        return
    release_connection()
    if backend().empty_log():
        with writing():
            remnants.strike(seen)


def _merge(index: WordIndex, deadline: float) -> bool:
    """False if time ran out."""
    begin = True
    while step(None, partial(index.purge_some, begin=begin)):
        if time.monotonic() > deadline:
            return False
        begin = False
    return True


# Not more often, because on SQLite each run that deletes something rewrites the word indexes.
@sweep(every_seconds=6 * 3600)
def look_for_expired_chats() -> None:
    if retention.due_projects():
        enqueue(apply_retention)


@sweep(every_seconds=60)
def look_for_remnants() -> None:
    if remnants.notes():
        enqueue(purge_remnants)
