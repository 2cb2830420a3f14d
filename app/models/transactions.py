"""The one way to write to the database."""

from collections.abc import Iterator
from contextlib import contextmanager

from app.models.backends import backend
from app.models.base import db
from app.models.projects import AnyProject

_SERVER_WIDE = 0


@contextmanager
def writing(project: AnyProject | None = None, *, announce: bool = True) -> Iterator[None]:
    """Commit the block durably, or roll it back.

    A project has one writer at a time on both databases, so a rule may read, decide and write
    without a race. Pass no project for what belongs to none, such as accounts. Work in bulk
    passes `announce=False`, and no webhook hears of it.
    """
    key = project.id if project else _SERVER_WIDE
    with backend().writer_queue():
        session = db.session()
        try:
            backend().lock(session.connection(), key)
            # What was read before the lock may have changed since.
            session.expire_all()
            session.info["announce"] = announce
            yield
            session.commit()
        except BaseException:
            session.rollback()
            raise


def release_connection() -> None:
    """End the reading transaction before a wait or a network call. Loaded rows stay usable."""
    if db.session.registry.has():
        db.session.commit()
