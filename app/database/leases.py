"""Leases keep two workers off the same piece of work, and free it when its worker dies.

Work that is listed in the to-do table is leased with `take`. Work whose own row says that it is
open, such as a running import, is leased with `claim`, and has a to-do only while it is in hand.

Change leases inside `writing()`. A worker stores a result only in a transaction in which `renew`
or `finish` has returned True, since another worker may have taken the work over.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.database.transactions import writing
from app.models.base import Condition, db, new_public_id, utc_now
from app.models.projects import AnyProject, Project
from app.models.todos import CLAIMED, Task, Todo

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


def is_taken(task: Task, subject: sa.SQLColumnExpression[int]) -> Condition:
    """A condition for a query: a living worker has claimed the row with this id."""
    taken = sa.select(Todo.subject).where(Todo.task == task, Todo.leased_until > utc_now())
    return subject.in_(taken)


def claim(task: Task, project_id: int, subject: int) -> Lease:
    """Leases a row that the caller has found, under the same lock, not to be taken."""
    lease = Lease(task, project_id, subject, new_public_id())
    todo = {"task": task, "project_id": project_id, "subject": subject}
    leased = {"lease": lease.token, "leased_until": utc_now() + LENGTH}
    bulk.replace(Todo, [todo | leased], key="task, project_id, subject")
    return lease


def revoke(task: Task, project_id: int, subject: int) -> None:
    """Takes a claim away from whichever worker has it."""
    db.session.execute(sa.delete(Todo).filter_by(task=task, project_id=project_id, subject=subject))


def renew(lease: Lease) -> bool:
    """Extends the lease. Returns False if it has been lost."""
    renewal = sa.update(Todo).where(_is_held(lease)).values(leased_until=utc_now() + LENGTH)
    return db.session.connection().execute(renewal).rowcount > 0


@contextmanager
def holding(lease: Lease) -> Iterator[None]:
    """Keeps the lease for as long as the block takes, and then crosses the work off.

    Use it outside `writing()`. The worker's heartbeat does the renewing. After an error the lease
    is left to run out, as after a crash.
    """
    _in_hand.add(lease)
    try:
        yield
    finally:
        _in_hand.discard(lease)
    with writing():
        finish(lease)


def renew_those_in_hand() -> None:
    for lease in _in_hand.copy():
        renew(lease)


def finish(lease: Lease) -> bool:
    """Crosses the work off. Returns False if the lease has been lost."""
    return db.session.connection().execute(sa.delete(Todo).where(_is_held(lease))).rowcount > 0


def forget_lapsed_claims() -> None:
    """Deletes what killed workers left behind. A lapsed claim means the same as none."""
    db.session.execute(sa.delete(Todo).where(Todo.task.in_(CLAIMED), _is_free()))


def _is_held(lease: Lease) -> Condition:
    return sa.and_(
        Todo.task == lease.task,
        Todo.project_id == lease.project_id,
        Todo.subject == lease.subject,
        Todo.lease == lease.token,
    )
