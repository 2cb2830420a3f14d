"""Indexes answers' words and packs PostgreSQL's word indexes, so that no request waits for it."""

from functools import partial

from app.jobs.schedule import every
from app.jobs.steps import step
from app.models.projects import Project
from app.retrieval.word_index import WORD_INDEXES, needs_packing
from app.services.chats import message_words

_BATCHES_BEFORE_A_SEARCH = 5
_BATCHES_PER_TURN = 25


@every(seconds=15)
def absorb_new_entries() -> None:
    if not needs_packing():
        return
    for index in WORD_INDEXES:
        while step(None, index.pack_some):
            pass


@every(seconds=2)
def index_answers() -> None:
    """Projects take turns, so that one project's import does not hold up the others."""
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
