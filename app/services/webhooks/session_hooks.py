"""Notices changes to votes and examples in the session itself, so that no door can forget to."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Session, SessionTransaction
from sqlalchemy.orm.attributes import instance_state

from app.models.base import db
from app.models.feedback import Feedback
from app.models.golden import GoldenExample
from app.services.webhooks import events
from app.services.webhooks.events import Change, Subject

_CHANGES = "changes"


def _change_of(row: Subject) -> Change:
    session = instance_state(row).session
    assert session
    changes: dict[Subject, Change] = session.info.setdefault(_CHANGES, {})
    return changes.setdefault(row, Change())


def _inserted(_mapper: object, _connection: object, row: Subject) -> None:
    _change_of(row).created = True


def _updated(_mapper: object, _connection: object, row: Subject) -> None:
    state = instance_state(row)
    touched = events.WATCHED.intersection(state.committed_state)
    _change_of(row).columns.update(n for n in touched if state.attrs[n].history.has_changes())


def _deleting(_mapper: object, _connection: object, row: Subject) -> None:
    # Reading it loads a row that has expired, while that can still be done.
    _change_of(row).deleted = row.public_id is not None


for _model in (Feedback, GoldenExample):
    sa.event.listen(_model, "after_insert", _inserted)
    sa.event.listen(_model, "after_update", _updated)
    sa.event.listen(_model, "before_delete", _deleting)


@sa.event.listens_for(db.session, "detached_to_persistent")
def _inserted_in_a_batch(_session: Session, row: Any) -> None:
    """How `NewRows` hands over what it has stored."""
    if isinstance(row, Feedback):
        _change_of(row).created = True


@sa.event.listens_for(db.session, "before_commit")
def _announce(session: Session) -> None:
    if session.info.get("announce", True):
        session.flush()
        if changes := session.info.pop(_CHANGES, None):
            events.store(changes)


@sa.event.listens_for(db.session, "after_transaction_end")
def _forget(session: Session, transaction: SessionTransaction) -> None:
    if transaction.parent is None:
        session.info.pop(_CHANGES, None)
