import os
import sqlite3
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from app.database.backends.common import (
    ENGINE_OPTIONS,
    LOCK_TIMEOUT_SECONDS,
)
from app.errors import Unavailable

if sys.platform != "win32":
    import fcntl

# RETURNING came with this version.
_OLDEST_VERSION = (3, 35)


def _refuse_unfit_library() -> None:
    advice = "Use a Python with a newer one, or set GOLDLOOP_DATABASE_URL to PostgreSQL"
    if sqlite3.sqlite_version_info < _OLDEST_VERSION:
        oldest = ".".join(map(str, _OLDEST_VERSION))
        raise Unavailable(
            f"This Python has SQLite {sqlite3.sqlite_version}, and Goldloop needs {oldest} or "
            f"later. {advice}"
        )
    with closing(sqlite3.connect(":memory:")) as connection:
        try:
            connection.execute("CREATE VIRTUAL TABLE words USING fts5(text)")
            connection.execute("SELECT * FROM json_each('[]')")
        except sqlite3.OperationalError as error:
            raise Unavailable(f"This Python's SQLite lacks a part ({error}). {advice}") from None


def copy_sqlite_file(source: Path, target: Path) -> None:
    """One consistent state of a database, also while it is being written."""
    if not target.exists():
        target.touch(mode=0o600)
    with closing(sqlite3.connect(source)) as origin, closing(sqlite3.connect(target)) as copy:
        origin.backup(copy)


class Sqlite:
    has_shared_writers = False

    def __init__(self, url: sa.URL) -> None:
        _refuse_unfit_library()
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

    def schema(self, connection: sa.Connection) -> str | None:
        """A SQLite file has no schemas to choose from."""
        return None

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

    def lock(self, connection: sa.Connection, key: int, *, shared: bool = False) -> None:
        connection.exec_driver_sql("BEGIN IMMEDIATE")

    def lock_names(self, connection: sa.Connection, key: int, names: Iterable[str]) -> None:
        """SQLite has one writer in any case."""

    def rows_from_json(self, table: str, names: tuple[str, ...]) -> str:
        """A SELECT of these columns from its one parameter, a JSON array of objects."""
        columns = ", ".join(f"json_extract(value, '$.{name}') AS {name}" for name in names)
        # OFFSET has each object written out once, and WHERE lets ON CONFLICT follow.
        return (
            f"SELECT {columns} FROM (SELECT value FROM json_each(?) LIMIT -1 OFFSET 0) WHERE true"
        )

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
