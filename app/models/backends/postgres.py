import selectors
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa
from pydantic_core import to_json

from app.models.backends.common import (
    ENGINE_OPTIONS,
    LOCK_TIMEOUT_SECONDS,
    Found,
    Names,
    Rows,
    insert_ending,
)

if TYPE_CHECKING:
    from huey import Huey

# A machine that vanishes closes nothing. These notice it within half a minute.
_KEEPALIVES = {"keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 3}
_CONNECTING = {"connect_timeout": 5, "tcp_user_timeout": 25_000, **_KEEPALIVES}
_MIGRATING = -1


def _take_lock(key: int) -> str:
    return f"SELECT pg_advisory_xact_lock({key:d}::bigint)"


class Postgres:
    def __init__(self, url: sa.URL) -> None:
        self.url = url

    def engine_options(self) -> dict[str, Any]:
        # As on SQLite, only `lock` begins a transaction. One around reads would add nothing to
        # them, and the driver forgets its prepared statements at each rollback.
        return {
            **ENGINE_OPTIONS,
            "connect_args": _CONNECTING,
            "isolation_level": "AUTOCOMMIT",
        }

    def prepare(self, engine: sa.Engine) -> None:
        @sa.event.listens_for(engine, "connect")
        def set_up(connection: Any, _record: object) -> None:
            connection.execute(f"SET lock_timeout = '{LOCK_TIMEOUT_SECONDS}s'")
            # Compiling takes longer than any query that the planner would do it for.
            connection.execute("SET jit = off")
            # The server's side of it: a lost machine must not keep a project's write lock.
            for name, value in _KEEPALIVES.items():
                connection.execute(f"SET tcp_{name} = {value}")
            connection.commit()

        @sa.event.listens_for(engine, "checkout")
        def replace_if_closed(connection: Any, _record: object, _proxy: object) -> None:
            # The server says nothing on an idle connection but goodbye, so this needs no ping.
            with selectors.DefaultSelector() as selector:
                selector.register(connection.fileno(), selectors.EVENT_READ)
                if selector.select(timeout=0):
                    raise sa.exc.DisconnectionError

    def writer_queue(self) -> AbstractContextManager[None]:
        return nullcontext()

    def lock(self, connection: sa.Connection, key: int) -> None:
        connection.exec_driver_sql(f"BEGIN; {_take_lock(key)}")

    def insert_rows(
        self, connection: sa.Connection, table: sa.Table, rows: Rows, keys: Names, replace: bool
    ) -> Found:
        """As one value, because the driver takes longer over many than the server over the rows."""
        names = tuple(rows[0])
        listed, given = ", ".join(names), f"json_populate_recordset(NULL::{table.name}, %s::json)"
        statement = f"INSERT INTO {table.name} ({listed}) SELECT {listed} FROM {given}"
        result = connection.exec_driver_sql(
            f"{statement} {insert_ending(names, keys, replace)}", (to_json(rows).decode(),)
        )
        return () if replace else result.all()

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
        connection.exec_driver_sql("ANALYZE")

    def empty_log(self) -> bool:
        """The server recycles its own log."""
        return True

    def job_queue(self) -> "Huey":
        from huey import PostgresHuey

        dsn = self.url.set(drivername="postgresql").render_as_string(hide_password=False)
        return PostgresHuey("goldloop", dsn=dsn, results=False, **_CONNECTING)
