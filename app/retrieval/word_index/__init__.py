"""Finds rows by the starts of their words, with the same results on both databases.

Both store the terms of `words.index_terms` unchanged, as one entry for each row, which is deleted
with its row. New entries are indexed in batches, so a search also scans those that are waiting.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Protocol, cast

import sqlalchemy as sa
from pydantic_core import to_json

from app.models.base import Condition, db
from app.retrieval import words
from app.retrieval.word_index import look_ups, postgres, sqlite

# A tsvector holds at most 1 MB.
MAX_ENTRY_BYTES = 600_000


class _Dialect(Protocol):
    """One database's SQL. Its templates take the index's {table}, a {hits} query and an {id}."""

    STORE: str
    LISTED_HITS: str
    UNLISTED_HITS: str
    AMONG_HITS: str
    ROW_MATCHES: str
    LATEST_ENTRIES: str
    # Checking a row costs about as much as reading this many hits from the index.
    HITS_PER_ROW: int

    def hits(self, table: str, looked_up: list[str]) -> str: ...
    def values(self, prefixes: list[str], looked_up: list[str]) -> dict[str, str]: ...
    def purge_some(self, table: str, *, begin: bool) -> bool: ...


def _dialect() -> _Dialect:
    return sqlite if db.engine.name == "sqlite" else postgres


@cache
def _store_statement(template: str, table: str) -> sa.TextClause:
    return sa.text(template.format(table=table))


# A like with no reason and its auto example have the same text, which is then split only once.
@lru_cache(maxsize=16)
def _entry(text: str) -> str:
    terms = " ".join(words.index_terms(text))
    if len(terms) * 4 <= MAX_ENTRY_BYTES:
        return terms
    return terms.encode()[:MAX_ENTRY_BYTES].decode(errors="ignore").rstrip()


@dataclass(frozen=True)
class WordIndex:
    table: str

    def store(self, texts: Mapping[int, str]) -> None:
        if texts:
            entries = {row_id: _entry(text) for row_id, text in texts.items()}
            statement = _store_statement(_dialect().STORE, self.table)
            db.session.connection().execute(statement, {"entries": to_json(entries).decode()})

    def pack_some(self) -> bool:
        """Packs one chunk of PostgreSQL's index, and returns whether there may be more to pack."""
        return postgres.pack_some(self.table)

    def purge_some(self, *, begin: bool) -> bool:
        """Removes some of the deleted entries' words, and returns whether any are left."""
        return _dialect().purge_some(self.table, begin=begin)

    def listed_hits(self, prefixes: list[str], also: sa.CompoundSelect[int]) -> str:
        """Returns all projects' hits and the ids in `also`, joined by commas. Some may repeat."""
        hits = self._over_hits(_dialect().LISTED_HITS, prefixes).columns(hits=sa.Text)
        others = sa.func.aggregate_strings(sa.cast(also.subquery().c[0], sa.Text), ",")
        both = sa.select(hits.scalar_subquery(), sa.select(others).scalar_subquery())
        return ",".join(filter(None, db.session.execute(both).one()))

    def finds(self, id_column: str, prefixes: list[str]) -> Condition:
        """A search condition that looks up every hit in the index, however few are wanted."""
        return _condition(self._over_hits(_dialect().AMONG_HITS, prefixes, id_column))

    def holds(self, id_column: str, prefixes: list[str]) -> Condition:
        """A search condition that checks each row's own entry, which suits a few rows."""
        written = _dialect().ROW_MATCHES.format(table=self.table, id=id_column)
        return _condition(_bound(written, _dialect().values(prefixes, [])))

    def _over_hits(self, template: str, prefixes: list[str], id_column: str = "") -> sa.TextClause:
        looked_up = self._worth_looking_up(prefixes)
        hits = _dialect().hits(self.table, looked_up)
        if len(looked_up) < len(prefixes):
            has_all = _dialect().ROW_MATCHES.format(table=self.table, id="candidates.id")
            hits = f"SELECT id FROM ({hits}) AS candidates WHERE {has_all}"
        written = template.format(id=id_column, hits=hits)
        return _bound(written, _dialect().values(prefixes, looked_up))

    def _worth_looking_up(self, prefixes: list[str]) -> list[str]:
        if len(prefixes) == 1:
            return prefixes
        latest = sa.text(_dialect().LATEST_ENTRIES.format(table=self.table))
        return look_ups.cheapest(prefixes, db.session.scalars(latest), _dialect().HITS_PER_ROW)


def _bound(written: str, values: dict[str, str]) -> sa.TextClause:
    used = [name for name in values if f":{name}" in written]
    return sa.text(written).bindparams(*(sa.bindparam(n, values[n], unique=True) for n in used))


def _condition(written: sa.TextClause) -> Condition:
    # A Boolean type would render as "… = 1" on SQLite, which then uses no index.
    return cast(Condition, sa.type_coerce(written, sa.types.NullType))


def among(id_column: str, listed_hits: str) -> Condition:
    """A search condition on the ids that `listed_hits` has already returned."""
    written = _dialect().AMONG_HITS.format(id=id_column, hits=_dialect().UNLISTED_HITS)
    return _condition(_bound(written, {"listed": listed_hits}))


def needs_packing() -> bool:
    return _dialect() is postgres


FEEDBACK_WORDS = WordIndex("words_feedback")
GOLDEN_WORDS = WordIndex("words_golden_examples")
MESSAGE_WORDS = WordIndex("words_messages")
WORD_INDEXES = GOLDEN_WORDS, FEEDBACK_WORDS, MESSAGE_WORDS
