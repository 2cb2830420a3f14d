"""Finds rows by the starts of their words, with the same results on both databases.

An index has one entry for a row, which is deleted with it. The entry holds the terms of
`words.index_terms`, so neither database splits or folds a word in its own way.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import sqlalchemy as sa
from pydantic_core import to_json

from app.lib import text
from app.models.base import Condition, db
from app.retrieval import words
from app.retrieval.word_index import postgres, sqlite

# A tsvector holds at most 1 MB.
MAX_ENTRY_BYTES = 600_000


class _Dialect(Protocol):
    def store(self, table: str, entries: str) -> None: ...
    def delete(self, table: str, ids: Collection[int]) -> None: ...
    def entries(self, table: str) -> sa.TableClause: ...
    def hits(self, table: str, prefixes: list[str]) -> sa.Select[Any]: ...
    def has_words(self, entries: sa.TableClause, prefixes: list[str]) -> Condition: ...


def _dialect() -> _Dialect:
    return sqlite if db.engine.name == "sqlite" else postgres


@dataclass(frozen=True)
class WordIndex:
    table: str

    def store(self, texts: Mapping[int, Iterable[str | None]]) -> None:
        """Replaces the entries of these rows. It takes each row's texts by its id."""
        if texts:
            entries = {row_id: entry_for(texts[row_id]) for row_id in sorted(texts)}
            _dialect().store(self.table, to_json(entries).decode())

    def delete(self, ids: Collection[int]) -> None:
        if ids:
            _dialect().delete(self.table, ids)

    def has_entry(self, row_id: sa.SQLColumnExpression[Any]) -> Condition:
        return sa.exists().where(_dialect().entries(self.table).c.id == row_id)

    def hits(self, prefixes: list[str]) -> sa.Select[Any]:
        """A query for the ids of all projects' rows that have every prefix."""
        return _dialect().hits(self.table, prefixes)

    def matches(self, row_id: sa.SQLColumnExpression[Any], prefixes: list[str]) -> Condition:
        """Checks one row's entry for every prefix. It is null for a row with no entry."""
        entries = _dialect().entries(self.table)
        check = sa.select(_dialect().has_words(entries, prefixes))
        return check.where(entries.c.id == row_id).scalar_subquery()


def entry_for(texts: Iterable[str | None]) -> str:
    """Returns the distinct terms of the texts, with a space between them."""
    whole = text.without_inline_data("\n".join(filter(None, texts)))
    terms = " ".join(words.index_terms(whole))
    return terms.encode()[:MAX_ENTRY_BYTES].decode(errors="ignore").rstrip()


# An answer's question and text.
MESSAGE_WORDS = WordIndex("words_messages")
# These have an entry only for a row that says more than its answer does, or something else.
FEEDBACK_WORDS = WordIndex("words_feedback")
GOLDEN_WORDS = WordIndex("words_golden_examples")
WORD_INDEXES = GOLDEN_WORDS, FEEDBACK_WORDS, MESSAGE_WORDS
