"""The word index on PostgreSQL: a table of `tsvector`s with a GIN index."""

from collections.abc import Collection
from functools import cache
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import TSQUERY

from app.database import bulk
from app.models.base import Condition, RowId, db
from app.retrieval import words


def store(table: str, entries: str) -> None:
    """`entries` is a JSON object of terms by id."""
    statement = (
        f"INSERT INTO {table} (id, terms) "
        "SELECT key::bigint, array_to_tsvector(string_to_array(value, ' ')) "
        "FROM json_each_text(%s::json) ON CONFLICT (id) DO UPDATE SET terms = excluded.terms"
    )
    db.session.connection().exec_driver_sql(statement, (entries,))


def delete(table: str, ids: Collection[int]) -> None:
    stored = entries(table)
    db.session.connection().execute(stored.delete().where(bulk.any_of(stored.c.id, ids)))


@cache
def entries(table: str) -> sa.TableClause:
    return sa.table(table, sa.column("id", RowId), sa.column("terms"))


def hits(table: str, prefixes: list[str]) -> sa.Select[Any]:
    stored = entries(table)
    return sa.select(stored.c.id).where(has_words(stored, prefixes))


def has_words(entries: sa.TableClause, prefixes: list[str]) -> Condition:
    # Prefixes are letters and digits, so none can close its quotes.
    wanted = []
    for prefix in prefixes:
        spellings = " | ".join(f"'{spelling}':*" for spelling in words.spellings(prefix))
        wanted.append(f"({spellings})")
    return entries.c.terms.bool_op("@@")(sa.cast(" & ".join(wanted), TSQUERY))


def absorb_new_entries(table: str) -> None:
    """Moves GIN's pending entries into the index, which a writer would otherwise have to do."""
    db.session.execute(sa.text(f"SELECT gin_clean_pending_list('ix_{table}_terms')"))
