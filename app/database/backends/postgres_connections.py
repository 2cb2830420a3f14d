"""Opens and keeps connections to PostgreSQL, directly or through a pooler such as PgBouncer."""

import selectors
import time
from functools import partial
from typing import Any

import psycopg
import sqlalchemy as sa

from app.database.backends.common import ENGINE_OPTIONS, LOCK_TIMEOUT_SECONDS

# A request waits this long for a connection, from its own process's pool or from a pooler.
WAIT_SECONDS = 5
# A machine that vanishes closes nothing. These notice it within half a minute.
_KEEPALIVES = {"keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 3}
_CONNECTING = {
    "connect_timeout": WAIT_SECONDS,
    "tcp_user_timeout": 25_000,
    "fallback_application_name": "goldloop",
    **_KEEPALIVES,
}
# Compiling takes longer than any query that the planner would do it for.
SERVER_SETTINGS = (f"lock_timeout = '{LOCK_TIMEOUT_SECONDS}s'", "jit = off")
_NO_ANSWER = (
    f"The database took the connection, but ran no query within {WAIT_SECONDS} seconds. "
    "Behind PgBouncer, all of its server connections are in use: raise its default_pool_size, "
    "or lower GOLDLOOP_DATABASE_POOL_SIZE"
)
_TURN_SECONDS = 0.5
_JUST_OPENED, _OPENED_AT = "just opened", "opened at"


def _arguments(url: sa.URL) -> dict[str, Any]:
    """What the address says itself comes first."""
    return {name: value for name, value in _CONNECTING.items() if name not in url.query}


def is_behind_pooler(url: sa.URL) -> bool:
    """A pooler has to make up the process id that a server announces to each new client."""
    engine = sa.create_engine(url, poolclass=sa.NullPool, connect_args=_arguments(url))
    sa.event.listen(engine, "do_connect", _connect_and_ping)
    with engine.connect() as connection:
        driver: Any = connection.connection.driver_connection
        actual = connection.scalar(sa.select(sa.func.pg_backend_pid()))
        return bool(actual != driver.info.backend_pid)


def engine_options(url: sa.URL, pooled: bool, pool_size: int | None) -> dict[str, Any]:
    most = pool_size or ENGINE_OPTIONS["pool_size"] + ENGINE_OPTIONS["max_overflow"]
    # In session mode, each idle connection keeps one of the pooler's few from other processes.
    kept = pool_size or (1 if pooled else ENGINE_OPTIONS["pool_size"])
    # In transaction mode, the next statement may reach a server connection that did not prepare it.
    preparing = {"prepare_threshold": None} if pooled else {}
    return {
        **ENGINE_OPTIONS,
        "pool_size": kept,
        "max_overflow": most - kept,
        "pool_timeout": WAIT_SECONDS,
        "connect_args": _arguments(url) | preparing,
        # As on SQLite, only `lock` begins a transaction. One around reads would add nothing to
        # them, and the driver forgets its prepared statements at each rollback.
        "isolation_level": "AUTOCOMMIT",
    }


def watch(engine: sa.Engine, pooled: bool) -> None:
    if pooled:
        # Nothing is set for the session, since a pooler would pass that on to its other clients.
        sa.event.listen(engine, "do_connect", _connect_and_ping)
        sa.event.listen(engine, "checkout", partial(_wait_for_the_pooler, engine))
    else:
        sa.event.listen(engine, "connect", _set_up_session)
        sa.event.listen(engine, "checkout", _replace_if_closed)


def _set_up_session(connection: Any, _record: object) -> None:
    # These are the server's side of the keepalives: a lost machine must not keep a write lock.
    keepalives = [f"tcp_{name} = {value}" for name, value in _KEEPALIVES.items()]
    connection.execute("; ".join(f"SET {each}" for each in (*SERVER_SETTINGS, *keepalives)))
    connection.commit()


def _is_readable(connection: Any, seconds: float) -> bool:
    with selectors.DefaultSelector() as selector:
        selector.register(connection.fileno(), selectors.EVENT_READ)
        return bool(selector.select(seconds))


def _replace_if_closed(connection: Any, *_: object) -> None:
    # The server says nothing on an idle connection but goodbye, so this needs no ping.
    if _is_readable(connection, 0):
        raise sa.exc.DisconnectionError


def _connect_and_ping(_dialect: object, record: Any, arguments: Any, options: Any) -> Any:
    connection = psycopg.connect(*arguments, **options)
    _ping(connection)
    record.info.update({_JUST_OPENED: True, _OPENED_AT: time.monotonic()})
    return connection


def _wait_for_the_pooler(engine: Any, connection: Any, record: Any, _proxy: object) -> None:
    if record.info.pop(_JUST_OPENED, False):
        return
    # Busy threads would pass their connections round for ever, while others wait at the pooler.
    if engine.pool.overflow() > 0 and time.monotonic() - record.info[_OPENED_AT] > _TURN_SECONDS:
        raise sa.exc.DisconnectionError
    _replace_if_closed(connection)
    try:
        _ping(connection)
    except psycopg.errors.ConnectionTimeout:
        raise
    except psycopg.OperationalError:
        raise sa.exc.DisconnectionError from None


def _ping(connection: Any) -> None:
    """A full pooler takes a client, and then holds its first query for two minutes in silence."""
    wire, deadline = connection.pgconn, time.monotonic() + WAIT_SECONDS
    try:
        wire.send_query(b"SELECT 1")
        while True:
            while wire.is_busy():
                if not _is_readable(connection, deadline - time.monotonic()):
                    raise psycopg.errors.ConnectionTimeout(_NO_ANSWER)
                wire.consume_input()
            if (result := wire.get_result()) is None:
                return
            if result.status != psycopg.pq.ExecStatus.TUPLES_OK:
                raise psycopg.OperationalError(result.get_error_message())
    except psycopg.Error:
        connection.close()
        raise
