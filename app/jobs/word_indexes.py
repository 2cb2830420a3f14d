"""Indexes answers' words and packs PostgreSQL's word indexes, so that no request waits for it."""

from functools import partial

from app.jobs.queue import enqueue, exclusive_job, sweep
from app.jobs.steps import give_way_to_requests, step
from app.models.projects import Project
from app.retrieval.word_index import WORD_INDEXES, needs_packing
from app.services.chats import message_words

_BATCHES_BEFORE_A_SEARCH = 5
_BATCHES_PER_TURN = 25


@sweep(every_seconds=15)
def look_for_new_entries() -> None:
    if needs_packing():
        enqueue(absorb_new_entries)


@exclusive_job
def absorb_new_entries() -> None:
    for index in WORD_INDEXES:
        while step(None, index.pack_some):
            pass


@sweep(every_seconds=2)
def look_for_new_answers() -> None:
    if message_words.projects_waiting():
        enqueue(index_answers)


@exclusive_job
def index_answers() -> None:
    """Projects take turns, so that one project's import does not hold up the others."""
    give_way_to_requests()
    while [p for p in message_words.projects_waiting() if _index(p, _BATCHES_PER_TURN)]:
        pass


def index_before_search(project: Project) -> int:
    """Lets a search find what has just been recorded. Returns how many answers still wait."""
    waiting = message_words.count_waiting(project)
    if waiting > _BATCHES_BEFORE_A_SEARCH * message_words.BATCH:
        return waiting
    if waiting:
        _index(project, _BATCHES_BEFORE_A_SEARCH)
    return 0


def _index(project: Project, batches: int) -> bool:
    return all(step(project, partial(message_words.index_some, project)) for _ in range(batches))
