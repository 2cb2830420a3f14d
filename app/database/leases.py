"""Leases keep two workers off the same piece of work, and free it when its worker dies.

Change them inside `writing()`. A worker stores a result only in a transaction in which `renew` or
`finish` has returned True, since another worker may have taken the work over.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition, db, new_public_id, utc_now
from app.models.projects import AnyProject, Project
from app.models.todos import Task, Todo

LENGTH = timedelta(seconds=30)


class Lease(NamedTuple):
    task: Task
    project_id: int
    subject: int
    token: str


_in_hand: set[Lease] = set()


def _is_free() -> Condition:
    return Todo.leased_until.is_(None) | (Todo.leased_until <= utc_now())


def project_with_free(task: Task) -> Project | None:
    """Finds a project in which `take` would get something. It needs no lock."""
    free = sa.select(Todo.project_id).where(Todo.task == task, _is_free())
    return db.session.scalar(sa.select(Project).where(Project.id.in_(free)).limit(1))


def take(task: Task, project: AnyProject, limit: int = 1) -> list[Lease]:
    """Leases up to `limit` of the project's to-dos that no living worker has in hand."""
    now, token = utc_now(), new_public_id()
    listed = Todo.task == task, Todo.project_id == project.id
    free = sa.select(Todo.subject).where(*listed, _is_free()).order_by(Todo.subject).limit(limit)
    subjects = db.session.scalars(free.with_for_update(skip_locked=True)).all()
    taking = sa.update(Todo).where(*listed, bulk.any_of(Todo.subject, subjects))
    db.session.connection().execute(taking.values(lease=token, leased_until=now + LENGTH))
    return [Lease(task, project.id, subject, token) for subject in subjects]


def renew(lease: Lease) -> bool:
    """Extends the lease. Returns False if it has been lost."""
    renewal = sa.update(Todo).where(_is_held(lease)).values(leased_until=utc_now() + LENGTH)
    return db.session.connection().execute(renewal).rowcount > 0


@contextmanager
def kept_alive(lease: Lease) -> Iterator[None]:
    """Has the worker's heartbeat renew the lease while the block runs, however long it waits."""
    _in_hand.add(lease)
    try:
        yield
    finally:
        _in_hand.discard(lease)


def renew_those_in_hand() -> None:
    for lease in _in_hand.copy():
        renew(lease)


def finish(lease: Lease) -> bool:
    """Crosses the work off. Returns False if the lease has been lost."""
    return db.session.connection().execute(sa.delete(Todo).where(_is_held(lease))).rowcount > 0


def _is_held(lease: Lease) -> Condition:
    return sa.and_(
        Todo.task == lease.task,
        Todo.project_id == lease.project_id,
        Todo.subject == lease.subject,
        Todo.lease == lease.token,
    )
