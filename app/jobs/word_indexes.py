"""Indexes new answers and keeps the word indexes tidy, so that no request waits for it."""

import time
from functools import partial

from app.database import todos
from app.database.transactions import writing
from app.jobs.schedule import every
from app.jobs.steps import step
from app.models.base import db
from app.models.projects import Project
from app.models.todos import Task
from app.retrieval.word_index import WORD_INDEXES, postgres, sqlite
from app.services.counts import indexing

_BATCHES_BEFORE_A_SEARCH, _BATCHES_BEFORE_A_REPORT = 5, 100
_BATCHES_PER_TURN = 25


@every(seconds=2)
def index_answers() -> None:
    """Indexes new and changed answers. Projects take turns, so that an import holds up no other."""
    while projects := todos.projects_with(Task.INDEX_ANSWER):
        if not [project for project in projects if _index(project, _BATCHES_PER_TURN)]:
            return


def index_before_search(project: Project) -> int:
    """Lets a search find what has just been recorded. Returns how many answers still wait."""
    return _catch_up(project, _BATCHES_BEFORE_A_SEARCH)


def index_before_report(project: Project) -> int:
    """Lets a report count the sources of the latest answers. Returns how many still wait."""
    return _catch_up(project, _BATCHES_BEFORE_A_REPORT)


def _catch_up(project: Project, batches: int) -> int:
    waiting = todos.count(Task.INDEX_ANSWER, project)
    if waiting > batches * indexing.BATCH:
        return waiting
    if waiting:
        _index(project, batches)
    return 0


def _index(project: Project, batches: int) -> bool:
    """Returns whether there may be more to index."""
    return all(step(project, partial(indexing.index_some, project)) for _ in range(batches))


@every(seconds=1)
def absorb_new_entries() -> None:
    """Merges new entries into the indexes, before so many gather that a request has to."""
    if db.engine.name != "sqlite":
        for index in WORD_INDEXES:
            postgres.absorb_new_entries(index.table)
        return
    # The indexes take turns, since a large merge can take a minute.
    more = True
    while more:
        more = False
        for index in WORD_INDEXES:
            more |= step(None, partial(sqlite.merge_some, index.table))


def purge(deadline: float) -> bool:
    """Takes deleted words out of SQLite's file. Returns False if the deadline came first."""
    if db.engine.name != "sqlite":
        return True
    for index in WORD_INDEXES:
        # A merge that was started again with each erasure might never end.
        if not _finish_merging(index.table, deadline):
            return False
        # FTS5 drops them only in a merge that ends on its top level. A second one always does.
        for _ in range(2):
            with writing():
                if sqlite.needs_rebuilding(index.table):
                    sqlite.rebuild(index.table)
                    break
                sqlite.start_full_merge(index.table)
            if not _finish_merging(index.table, deadline):
                return False
    return True


def _finish_merging(table: str, deadline: float) -> bool:
    while step(None, partial(sqlite.merge_some, table)):
        if time.monotonic() > deadline:
            return False
    return True
