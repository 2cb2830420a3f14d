"""The one way to write to the database."""

import logging
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from app.database.backends import backend
from app.database.connections import any_connection
from app.models.base import db
from app.models.projects import AnyProject

log = logging.getLogger(__name__)

LONG_WRITE_SECONDS = 0.25
_SERVER_WIDE = 0
_WRITING = "writing"


@contextmanager
def writing(project: AnyProject | None = None, *, shared: bool = False) -> Iterator[None]:
    """Commit the block durably, or roll it back.

    A project has one writer at a time on both databases, so a rule may read, decide and write
    without a race. Pass no project for what belongs to none, such as accounts.

    On PostgreSQL, `shared` writers run beside each other, though never beside another kind. Each
    must call `lock_names` for all that it reads in order to write.
    """
    key = project.id if project else _SERVER_WIDE
    with backend().writer_queue():
        session = db.session()
        try:
            backend().lock(session.connection(), key, shared=shared)
            locked_at = time.monotonic()
            # What was read before the lock may have changed since.
            session.expire_all()
            session.info[_WRITING] = True
            yield
            session.commit()
        except BaseException:
            session.rollback()
            raise
        finally:
            session.info[_WRITING] = False
        held = time.monotonic() - locked_at
    if held > LONG_WRITE_SECONDS:
        log.info("A write held the lock for %d ms, in %s", 1000 * held, _callers())


def _callers() -> str:
    """Names the functions that opened the write, outermost first."""
    frames = traceback.walk_stack(None)
    ours = [frame for frame, _ in frames if frame.f_globals["__name__"].startswith("app.")]
    names = [f.f_code.co_name for f in ours if f.f_globals["__name__"] != __name__]
    return " > ".join([name for name in reversed(names) if not name.startswith("<")][-4:])


def lock_names(project: AnyProject, names: Iterable[str]) -> None:
    """Waits for the project's other shared writers that have locked any of these."""
    backend().lock_names(db.session.connection(), project.id, names)


def read_one(query: sa.Executable, **values: str) -> Any:
    """A query's first row, with no session: opening one costs more than a vote's look-up."""
    with any_connection(db.engine) as connection:
        return connection.execute(query, values).first()


def release_connection() -> None:
    """Returns the connection to the pool before a wait or a network call. It stores nothing."""
    if not db.session.registry.has():
        return
    session = db.session()
    if session.info.get(_WRITING) or session.new or session.deleted or _has_edits():
        raise RuntimeError("A connection cannot be released in the middle of a write")
    if session.in_transaction():
        # The session's own rollback would expire the loaded rows, which callers still use.
        session.connection().connection.rollback()
        session.commit()


def _has_edits() -> bool:
    return any(map(db.session.is_modified, db.session.dirty))
