"""Fetches many ids as one text, which a driver does far faster than as many rows."""

from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from app.models.base import db

Ids = NDArray[np.int64]


def joined(column: sa.SQLColumnExpression[Any]) -> sa.ColumnElement[str]:
    return sa.func.aggregate_strings(sa.cast(column, sa.Text), ",")


def parse(listed: str | None) -> Ids:
    return np.fromstring(listed or "", dtype=np.int64, sep=",")


def fetch_columns(query: sa.Select[*tuple[Any, ...]]) -> list[Ids]:
    """Returns each of the query's columns, none of which may hold a null."""
    return list(map(parse, db.session.execute(sa.select(*map(joined, query.subquery().c))).one()))


def fetch(query: sa.Select[Any] | sa.CompoundSelect[*tuple[Any, ...]]) -> Ids:
    """Returns the query's first column without its nulls, in the query's order."""
    return parse(db.session.scalar(sa.select(joined(query.subquery().c[0]))))
