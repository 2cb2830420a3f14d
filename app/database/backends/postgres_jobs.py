"""huey's queue on PostgreSQL, through the app's own pool of connections.

huey would otherwise keep a connection for each thread to LISTEN on. Those fill a pooler in session
mode, and hear nothing in transaction mode. So the threads poll, as they do on SQLite.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
import sqlalchemy as sa
from huey.storage import PostgresStorage

from app.database.connections import any_connection


class PooledStorage(PostgresStorage):  # type: ignore[misc]
    def __init__(self, name: str, engine: sa.Engine) -> None:
        self._engine = engine
        super().__init__(name, blocking=False)

    @contextmanager
    def db(self, commit: bool = False, close: bool = False) -> Iterator[Any]:
        """Each of the queue's statements stands alone, so it needs no transaction of its own."""
        with any_connection(self._engine) as connection:
            try:
                with connection.connection.cursor() as cursor:  # type: ignore[attr-defined]
                    yield cursor
            except psycopg.OperationalError:
                connection.invalidate()
                raise

    def dequeue(self) -> bytes | None:
        # The idle threads take turns, so that their polling needs one connection.
        with self.lock:
            task: bytes | None = super().dequeue()
        return task
