import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import sqlalchemy as sa

from app.database.backends import postgres_connections as connections
from app.errors import Invalid
from app.models.base import db

_MIGRATING = -1


# Locks with two keys never meet those with one. All writers take them in the same order.
_LOCK_NAMES = "SELECT pg_advisory_xact_lock(%s::int, name) FROM unnest(%s::int[]) AS name"


def _take_lock(key: int, shared: bool = False) -> str:
    return f"SELECT pg_advisory_xact_lock{'_shared' if shared else ''}({key:d}::bigint)"


class Postgres:
    has_shared_writers = True

    def __init__(self, url: sa.URL, pool_size: int | None) -> None:
        self.is_behind_pooler = connections.is_behind_pooler(url)
        self._options = connections.engine_options(url, self.is_behind_pooler, pool_size)
        local = connections.SERVER_SETTINGS if self.is_behind_pooler else ()
        self._begin = "; ".join(("BEGIN", *(f"SET LOCAL {each}" for each in local)))

    def engine_options(self) -> dict[str, Any]:
        return self._options

    def prepare(self, engine: sa.Engine) -> None:
        connections.watch(engine, self.is_behind_pooler)

    def schema(self, connection: sa.Connection) -> str | None:
        """The schema that holds the tables. Later ones on the search path may be other apps'."""
        name: str | None = connection.scalar(sa.select(sa.func.current_schema()))
        if name is None:
            path = connection.scalar(sa.select(sa.func.current_setting("search_path")))
            raise Invalid(
                f"GOLDLOOP_DATABASE_URL: the search path ({path}) names no schema that exists and "
                "that this user may use. Create it with CREATE SCHEMA"
            )
        return name

    def writer_queue(self) -> AbstractContextManager[None]:
        return nullcontext()

    def lock(self, connection: sa.Connection, key: int, *, shared: bool = False) -> None:
        connection.exec_driver_sql(f"{self._begin}; {_take_lock(key, shared)}")

    def lock_names(self, connection: sa.Connection, key: int, names: Iterable[str]) -> None:
        numbers = sorted({zlib.crc32(name.encode()) >> 1 for name in names})
        connection.exec_driver_sql(_LOCK_NAMES, (key, numbers))

    def rows_from_json(self, table: str, names: tuple[str, ...]) -> str:
        """A SELECT of these columns from its one parameter, a JSON array of objects."""
        return f"SELECT {', '.join(names)} FROM json_populate_recordset(NULL::{table}, %s::json)"

    @contextmanager
    def migrating(self, connection: sa.Connection) -> Iterator[None]:
        connection.exec_driver_sql(f"BEGIN; SET LOCAL lock_timeout = 0; {_take_lock(_MIGRATING)}")
        yield

    def copy_aside(self, revision: str) -> None:
        """Left to the operator's own backups. A failed migration is rolled back whole."""

    def after_bulk_load(self, connection: sa.Connection, tables: list[sa.Table]) -> None:
        """Move each sequence past the ids that were loaded, and tell the planner of the rows."""
        for table in tables:
            if (column := table.autoincrement_column) is not None:
                sequence = sa.func.pg_get_serial_sequence(table.name, column.name)
                connection.execute(sa.select(sa.func.setval(sequence, sa.func.max(column))))
        connection.exec_driver_sql(f"ANALYZE {', '.join(db.metadata.tables)}")

    def empty_log(self) -> bool:
        """The server recycles its own log."""
        return True
