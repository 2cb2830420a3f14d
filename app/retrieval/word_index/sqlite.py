"""The word index on SQLite: an FTS5 table.

Each commit adds a segment to it, and the worker merges segments in short steps. A deleted word
stays in the file until all of them have been merged into one.
"""

from collections.abc import Collection
from functools import cache
from typing import Any

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition, RowId, db
from app.retrieval import words

_PAGES_PER_MERGE = 50
# An index of up to this many pages is rebuilt sooner than a request would notice.
_SMALL_PAGES = 100
# Up to SQLite 3.40, each full merge adds 4 bytes to the record that lists the segments. At 4,000
# it reads the index as corrupt, and only a rebuild shortens the record.
_WORN_BYTES = 3000


def store(table: str, entries: str) -> None:
    """`entries` is a JSON object of terms by id. The space in front is for `has_words`."""
    statement = (
        f"INSERT OR REPLACE INTO {table} (rowid, terms) "
        "SELECT CAST(key AS integer), ' ' || value FROM json_each(?)"
    )
    db.session.connection().exec_driver_sql(statement, (entries,))


def delete(table: str, ids: Collection[int]) -> None:
    index = sa.table(table, sa.column("rowid", RowId))
    db.session.connection().execute(index.delete().where(bulk.any_of(index.c.rowid, ids)))


@cache
def entries(table: str) -> sa.TableClause:
    """The table in which FTS5 keeps each entry as it was given."""
    return sa.table(f"{table}_content", sa.column("id", RowId), sa.column("c0"))


def hits(table: str, prefixes: list[str]) -> sa.Select[Any]:
    # Prefixes are letters and digits, so none can close its quotes.
    wanted = []
    for prefix in prefixes:
        spellings = " OR ".join(f'"{spelling}"*' for spelling in words.spellings(prefix))
        wanted.append(f"({spellings})")
    index = sa.table(table, sa.column("rowid", RowId), sa.column(table))
    return sa.select(index.c.rowid).where(index.c[table].match(" AND ".join(wanted)))


def has_words(entries: sa.TableClause, prefixes: list[str]) -> Condition:
    wanted = []
    for prefix in prefixes:
        places = [sa.func.instr(entries.c.c0, f" {each}") for each in words.spellings(prefix)]
        wanted.append(sa.or_(*(place > 0 for place in places)))
    return sa.and_(*wanted)


def merge_some(table: str) -> bool:
    """Merges a few pages of segments, and returns whether there may be more to do."""
    # The second call sees whether any work is left, before another commit can add some.
    return _merge(table, _PAGES_PER_MERGE) and _merge(table, _PAGES_PER_MERGE)


def start_full_merge(table: str) -> None:
    """Starts to merge all segments into one, which `merge_some` then carries on."""
    # FTS5 would not merge a lone segment, although that can hold deleted words too.
    _add_a_segment(table)
    while not _merge(table, -_PAGES_PER_MERGE):
        _add_a_segment(table)


def needs_rebuilding(table: str) -> bool:
    """Whether a purge has to be one rebuild, and not a merge in steps."""
    query = f"""
        SELECT (SELECT count(*) FROM (SELECT id FROM {table}_data LIMIT {_SMALL_PAGES + 1})),
        (SELECT length(block) FROM {table}_data WHERE id = 10)"""
    pages, record_bytes = db.session.execute(sa.text(query)).one()
    return bool(pages <= _SMALL_PAGES or record_bytes > _WORN_BYTES)


def rebuild(table: str) -> None:
    db.session.execute(sa.text(f"INSERT INTO {table} ({table}) VALUES ('rebuild')"))


def _add_a_segment(table: str) -> None:
    """Adds and deletes an entry. The savepoint makes FTS5 write that out."""
    for statement in (
        f"INSERT INTO {table} (rowid, terms) VALUES (0, '0')",
        f"DELETE FROM {table} WHERE rowid = 0",
        "SAVEPOINT flush_words",
        "RELEASE flush_words",
    ):
        db.session.execute(sa.text(statement))


def _merge(table: str, pages: int) -> bool:
    """Returns whether FTS5 found anything to merge."""
    changes = sa.select(sa.func.total_changes())
    before = db.session.execute(changes).scalar_one()
    merge = f"INSERT INTO {table} ({table}, rank) VALUES ('merge', :pages)"
    db.session.execute(sa.text(merge), {"pages": pages})
    return bool(db.session.execute(changes).scalar_one() - before > 1)
