"""Reading a voter's credential and project, once for all the requests of a brief moment.

Whoever changes what a glance shows waits that moment out before going on. So no process acts on
an old key, secret or switch once the change has been acknowledged.
"""

import time
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Session, object_session

from app.lib import process_cache
from app.models.base import Base, db
from app.models.projects import GLANCE, ApiKey

TRUSTED_SECONDS = 0.05
_CHANGED = "changed_a_glance"


class _Seen(dict[object, tuple[float, Any]]):
    """Each row that this process has found, and when it began to look."""


def glance(query: sa.Executable, **values: str) -> Any:
    """The query's first row. Finding none is never remembered, so what is new works at once."""
    seen, key, now = process_cache.entry(_Seen), (query, *values.values()), time.monotonic()
    if (kept := seen.get(key)) and now - kept[0] < TRUSTED_SECONDS:
        return kept[1]
    # Without the session, which would cost three times as much.
    with db.engine.connect() as connection:
        row = connection.execute(query, values).first()
    if row is not None:
        seen[key] = now, row
    return row


def _note_change(row: Base, *_: object) -> None:
    if session := object_session(row):
        session.info[_CHANGED] = True


for _column in (*GLANCE[1:], ApiKey.revoked_at, ApiKey.permissions):
    sa.event.listen(_column, "set", _note_change)


@sa.event.listens_for(db.session, "after_commit")
def _outlast_every_glance(session: Session) -> None:
    if session.info.pop(_CHANGED, False):
        time.sleep(TRUSTED_SECONDS)
