"""Reads and writes any number of rows with one statement, without the ORM.

The rows travel as one JSON value, so a statement's text is the same for any number of them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from itertools import product
from typing import Any, cast

import sqlalchemy as sa
from pydantic_core import to_json
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from app.database.backends import backend
from app.lib import paging
from app.models.base import Base, Condition, UtcDateTime, as_stored_text, db

Columns = dict[str, Any]


class _AnyOf(FunctionElement[bool]):
    inherit_cache = True


@compiles(_AnyOf)
def _any_of(element: _AnyOf, compiler: SQLCompiler, **options: Any) -> str:
    column, values = (compiler.process(part, **options) for part in element.clauses)
    if compiler.dialect.name == "sqlite":
        return f"{column} IN (SELECT value FROM json_each({values}))"
    return f"{column} = ANY({values})"


def any_of(column: sa.SQLColumnExpression[Any], values: Iterable[Any] | str) -> Condition:
    """Like IN, with no limit on the list's length. A string names a parameter that holds it."""
    listed = sa.JSON().with_variant(
        sa.ARRAY(sa.select(column).selected_columns[0].type), "postgresql"
    )
    if isinstance(values, str):
        parameter = sa.bindparam(values, type_=listed)
    else:
        parameter = sa.bindparam(None, list(values), type_=listed)
    return _AnyOf(column, parameter).as_comparison(1, 2)


def fetch(query: sa.Executable, **values: Any) -> Sequence[Any]:
    """Plain rows, at a third of the session's cost. They include the session's own changes."""
    db.session.flush()
    return db.session.connection().execute(query, values).all()


def count(rows: sa.Select[*tuple[Any, ...]], cap: int | None = None) -> int:
    """Counts a query's rows. With a `cap`, it stops there and gives an `AtLeast`."""
    counted = rows.order_by(None).limit(None if cap is None else cap + 1).subquery()
    found = db.session.execute(sa.select(sa.func.count()).select_from(counted)).scalar_one()
    return found if cap is None else paging.capped(found, cap)


def insert(model: type[Base], rows: Sequence[Columns], key: str | None = None) -> dict[Any, int]:
    """Inserts rows that have the same columns. With `key`, it returns their ids by that column."""
    if not rows:
        return {}
    defaults = {name: value for name, value in _defaults(model).items() if name not in rows[0]}
    made = [(name, make) for name, make in defaults.items() if callable(make)]
    filled = [row | defaults for row in rows]
    for row, (name, make) in product(filled, made):
        row[name] = make(None)
    if key is None:
        _insert(model, filled, "")
        return {}
    found: Sequence[Any] = _insert(model, filled, f"RETURNING {key}, id").all()
    return dict(found)


def replace(model: type[Base], rows: Sequence[Columns], key: str) -> None:
    """Inserts whole rows, each in place of any that has its `key`."""
    if rows:
        changes = ", ".join(f"{name} = excluded.{name}" for name in rows[0] if name != key)
        _insert(model, rows, f"ON CONFLICT ({key}) DO UPDATE SET {changes}")


def upsert(model: type[Base], rows: Sequence[Columns], key: str, change: str) -> Sequence[Any]:
    """Inserts the rows, or makes the `change` to those whose `key` exists. Returns id and key."""
    ending = f"ON CONFLICT ({key}) DO UPDATE SET {change} RETURNING id, {key}"
    return _insert(model, rows, ending).all() if rows else ()


def update(model: type[Base], rows: Sequence[Columns]) -> None:
    """Each row has its `id`. Those that change the same columns share a statement."""
    alike = defaultdict(list)
    for row in rows:
        alike[tuple(row)].append(row)
    table = model.__tablename__
    for names, some in alike.items():
        changes = ", ".join(f"{name} = given.{name}" for name in names if name != "id")
        given = backend().rows_from_json(table, names)
        statement = (
            f"UPDATE {table} SET {changes} FROM ({given}) AS given WHERE {table}.id = given.id"
        )
        _execute(model, statement, some)
    for loaded in _in_session(model, {row["id"] for row in rows}):
        db.session.expire(loaded)


def update_alike(model: type[Base], ids: Collection[int], values: Columns) -> None:
    """Gives all of these rows the same values, which is quicker than `update`."""
    db.session.flush()
    db.session.connection().execute(_update_by_ids(model), values | {"ids": list(ids)})
    for loaded in _in_session(model, ids):
        db.session.expire(loaded)


@cache
def _update_by_ids(model: type[Base]) -> sa.Update:
    table = cast(sa.Table, model.__table__)
    return table.update().where(any_of(table.c.id, "ids"))


def expunge(model: type[Base], ids: Collection[int]) -> None:
    """Tells the session that a statement has deleted these rows."""
    for loaded in _in_session(model, ids):
        db.session.expunge(loaded)


def _in_session(model: type[Base], ids: Collection[int]) -> list[Any]:
    held = db.session.identity_map
    # The key has the id, whereas reading it from an expired row would run a query.
    keys = (key for key in held.keys() if key[0] is model and key[1][0] in ids)  # noqa: SIM118
    return list(filter(None, map(held.get, keys)))


def _insert(model: type[Base], rows: Sequence[Columns], ending: str) -> sa.CursorResult[Any]:
    table, names = model.__tablename__, tuple(rows[0])
    given = backend().rows_from_json(table, names)
    return _execute(model, f"INSERT INTO {table} ({', '.join(names)}) {given} {ending}", rows)


def _execute(model: type[Base], statement: str, rows: Sequence[Columns]) -> sa.CursorResult[Any]:
    for name in _time_columns(model).intersection(rows[0]):
        # Most rows share their time, and writing one out is slow.
        written = {moment: as_stored_text(moment) for moment in {row[name] for row in rows}}
        rows = [row | {name: written[row[name]]} for row in rows]
    db.session.flush()
    return db.session.connection().exec_driver_sql(statement, (to_json(rows).decode(),))


@cache
def _defaults(model: type[Base]) -> Columns:
    """Each default is a value, or a function that makes one."""
    table = cast(sa.Table, model.__table__)
    return {c.name: getattr(c.default, "arg", None) for c in table.c if c.default}


@cache
def _time_columns(model: type[Base]) -> frozenset[str]:
    return frozenset(c.name for c in model.__table__.c if isinstance(c.type, UtcDateTime))
