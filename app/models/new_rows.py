"""Inserts many rows with one statement a table, and leaves them in the session like any other.

The session's own flush takes twice as long, and on SQLite sends a statement for each row.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, cast

import sqlalchemy as sa
from sqlalchemy.orm import make_transient_to_detached
from sqlalchemy.orm.attributes import instance_state

from app.models.backends import backend
from app.models.backends.common import Found
from app.models.base import Base, db
from app.models.chats import Conversation, EndUser, Message
from app.models.feedback import Feedback

Row = TypeVar("Row", bound=Base)

# Parents first, each with the columns that tell its new rows apart within a project.
_KEYS: dict[type[Base], tuple[str, ...]] = {
    EndUser: ("external_id", "kind", "device_id"),
    Conversation: ("external_id",),
    Message: ("external_id",),
    Feedback: ("public_id",),
}


@dataclass(frozen=True)
class _Layout:
    # Each column's default, which is a value or a function.
    defaults: dict[str, Any]
    # Each relationship with the column that holds its id.
    parents: dict[str, str]


@cache
def _layout(model: type[Base]) -> _Layout:
    table = cast(sa.Table, model.__table__)
    return _Layout(
        {c.name: getattr(c.default, "arg", None) for c in table.c if not c.primary_key},
        {r.key: c.name for r in sa.inspect(model).relationships for c in r.local_columns},
    )


class NewRows:
    """The rows of one project that one batch adds. No query sees them until `store`."""

    def __init__(self) -> None:
        self._rows: dict[type[Base], list[Base]] = {model: [] for model in _KEYS}

    def add(self, model: type[Row], /, **values: Any) -> Row:
        """Name its parents as objects, not by their ids."""
        row = model()
        # A new row has no changes to track.
        row.__dict__.update(values)
        self._rows[model].append(row)
        return row

    def store(self) -> None:
        # A row that a stored one points to has joined the session, which inserts it here.
        db.session.flush()
        for model, rows in self._rows.items():
            if unstored := [row for row in rows if instance_state(row).transient]:
                _insert(model, unstored)
            rows.clear()


def insert_plain(model: type[Base], rows: list[dict[str, Any]], key: str) -> dict[Any, int]:
    """Rows with the same columns, which the session never sees. Gives their ids by `key`."""
    if not rows:
        return {}
    # Unlike `_columns`, this leaves out what is null in every row: it runs under a vote's lock.
    missing = {
        name: default
        for name, default in _layout(model).defaults.items()
        if default is not None and name not in rows[0]
    }
    made = [(name, default) for name, default in missing.items() if callable(default)]
    filled = [row | missing | {name: make(None) for name, make in made} for row in rows]
    return dict(_send(model, filled, (key, "id")))


def replace_plain(model: type[Base], rows: list[dict[str, Any]], key: str) -> None:
    """Whole rows, each in place of any that has its `key`."""
    if rows:
        _send(model, rows, (key,), replace=True)


def _send(
    model: type[Base], rows: list[dict[str, Any]], keys: tuple[str, ...], replace: bool = False
) -> Found:
    table = cast(sa.Table, model.__table__)
    return backend().insert_rows(db.session.connection(), table, rows, keys, replace)


def _insert(model: type[Base], rows: list[Base]) -> None:
    layout, session = _layout(model), db.session()
    parameters = [_columns(layout, row.__dict__) for row in rows]
    ids = {tuple(key): row_id for row_id, *key in _send(model, parameters, ("id", *_KEYS[model]))}
    for row, columns in zip(rows, parameters, strict=True):
        row.__dict__.update(columns, id=ids[tuple(columns[name] for name in _KEYS[model])])
        make_transient_to_detached(row)
        # SQLite gives the id of a row that was rolled back to the next one.
        if gone := session.identity_map.get((model, (row.__dict__["id"],), None)):
            session.expunge(gone)
        # Its parents are in the session already, and following them would double the cost.
        parents = {name: row.__dict__.pop(name) for name in layout.parents}
        session.add(row)
        row.__dict__.update(parents)


def _columns(layout: _Layout, values: dict[str, Any]) -> dict[str, Any]:
    columns = {
        name: values[name] if name in values else default(None) if callable(default) else default
        for name, default in layout.defaults.items()
    }
    for relationship, column in layout.parents.items():
        if parent := values.setdefault(relationship, None):
            columns[column] = parent.id
    return columns
