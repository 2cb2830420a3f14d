import os
import sqlite3
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from app.errors import Unavailable
from app.models.backends.common import (
    ENGINE_OPTIONS,
    LOCK_TIMEOUT_SECONDS,
    Found,
    Names,
    Rows,
    insert_ending,
)

if sys.platform != "win32":
    import fcntl
if TYPE_CHECKING:
    from huey import Huey

# SQLite takes at most 32,766 values in one.
_ROWS_PER_STATEMENT = 500
# Each gets a view of its terms, which stores nothing and lasts as long as the connection.
_WORD_INDEXES = ("words_feedback", "words_golden_examples")


@cache
def _converters(table: sa.Table, names: Names, dialect: sa.Dialect) -> list[tuple[int, Any]]:
    found = (table.c[name].type.dialect_impl(dialect).bind_processor(dialect) for name in names)
    return [(place, convert) for place, convert in enumerate(found) if convert]


def copy_sqlite_file(source: Path, target: Path) -> None:
    """One consistent state of a database, also while it is being written."""
    if not target.exists():
        target.touch(mode=0o600)
    with closing(sqlite3.connect(source)) as origin, closing(sqlite3.connect(target)) as copy:
        origin.backup(copy)


class Sqlite:
    def __init__(self, url: sa.URL) -> None:
        self.path = Path(url.database or "")
        self._thread_lock = threading.Lock()

    def engine_options(self) -> dict[str, Any]:
        return {**ENGINE_OPTIONS, "connect_args": {"timeout": LOCK_TIMEOUT_SECONDS}}

    def prepare(self, engine: sa.Engine) -> None:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not self.path.exists():
            self.path.touch(mode=0o600)

        @sa.event.listens_for(engine, "connect")
        def set_up(connection: sqlite3.Connection, _record: object) -> None:
            connection.execute("PRAGMA synchronous=FULL")
            connection.execute("PRAGMA foreign_keys=ON")
            # Deleted text is overwritten. Whether that is the default depends on the build.
            connection.execute("PRAGMA secure_delete=ON")
            # Each statement that fires a trigger keeps a journal, which would spill into a file.
            connection.execute("PRAGMA temp_store=MEMORY")
            connection.execute("PRAGMA wal_autocheckpoint=4000")
            # Room for the pages that one batch of an import changes.
            connection.execute("PRAGMA cache_size=-8000")
            for index in _WORD_INDEXES:
                terms = f"temp.{index}_terms USING fts5vocab(main, {index}, row)"
                connection.execute(f"CREATE VIRTUAL TABLE {terms}")

    @contextmanager
    def writer_queue(self) -> Iterator[None]:
        """Writers wait here in turn. SQLite's own waiting polls, which starves the unlucky."""
        if not self._thread_lock.acquire(timeout=LOCK_TIMEOUT_SECONDS):
            raise Unavailable("The database is busy. Try again shortly")
        try:
            descriptor = os.open(f"{self.path}.lock", os.O_CREAT | os.O_RDWR, 0o600)
            try:
                if sys.platform != "win32":
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
                yield
            finally:
                os.close(descriptor)
        finally:
            self._thread_lock.release()

    def lock(self, connection: sa.Connection, key: int) -> None:
        connection.exec_driver_sql("BEGIN IMMEDIATE")

    def insert_rows(
        self, connection: sa.Connection, table: sa.Table, rows: Rows, keys: Names, replace: bool
    ) -> Found:
        """Rows with the same columns in the same order. Gives each one's `keys`, as stored.

        With `replace`, each takes the place of any stored row with its keys, and nothing is given.
        """
        names = tuple(rows[0])
        found: list[Any] = []
        head = f"INSERT INTO {table.name} ({', '.join(names)}) VALUES"
        marks, ending = f"({','.join('?' * len(names))})", insert_ending(names, keys, replace)
        for start in range(0, len(rows), _ROWS_PER_STATEMENT):
            some = rows[start : start + _ROWS_PER_STATEMENT]
            # A column at a time, since SQLAlchemy's own way takes longer than the insert.
            values = [value for row in some for value in row.values()]
            for place, convert in _converters(table, names, connection.dialect):
                values[place :: len(names)] = map(convert, values[place :: len(names)])
            statement = f"{head} {','.join([marks] * len(some))} {ending}"
            result = connection.exec_driver_sql(statement, tuple(values))
            found += () if replace else result.all()
        return found

    @contextmanager
    def migrating(self, connection: sa.Connection) -> Iterator[None]:
        with self.writer_queue():
            connection.exec_driver_sql("PRAGMA journal_mode=WAL")
            # Altering a table rebuilds it, and dropping the old one must not cascade.
            connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            try:
                yield
            finally:
                connection.invalidate()

    def copy_aside(self, revision: str) -> None:
        copy_sqlite_file(self.path, self.path.with_name(f"{self.path.name}.schema-{revision}.bak"))

    def after_bulk_load(self, connection: sa.Connection, tables: list[sa.Table]) -> None:
        """SQLite moves its row ids on by itself."""

    def empty_log(self) -> bool:
        """Drop the old pages that the write-ahead log holds. False while a reader needs them."""
        with self.writer_queue(), closing(sqlite3.connect(self.path, timeout=0.1)) as connection:
            busy, *_ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
        return not busy

    def job_queue(self) -> "Huey":
        from huey import SqliteHuey

        path = self.path.with_suffix(".jobs.db")
        if not path.exists():
            path.touch(mode=0o600)
        # No fsync: the sweeps queue again whatever a crash drops.
        return SqliteHuey("goldloop", filename=str(path), results=False, fsync=False)
