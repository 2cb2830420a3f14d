"""Remembers that deleted text may linger in the word indexes and the database's log."""

from collections.abc import Collection

import sqlalchemy as sa

from app.models.base import db, new_public_id
from app.models.projects import Project, ServerValue

_PREFIX = "remnants:"
_NOTES = ServerValue.name.startswith(_PREFIX)


def note(project: Project) -> None:
    # Not an update: on PostgreSQL, a purge may delete the old note at any moment.
    name = f"{_PREFIX}{project.id}"
    db.session.execute(sa.delete(ServerValue).filter_by(name=name))
    db.session.execute(sa.insert(ServerValue).values(name=name, value=new_public_id()))


def notes() -> Collection[str]:
    return db.session.scalars(sa.select(ServerValue.value).where(_NOTES)).all()


def clear(seen: Collection[str]) -> None:
    """A note that was renewed during the purge stays for the next one."""
    db.session.execute(sa.delete(ServerValue).where(_NOTES, ServerValue.value.in_(seen)))
