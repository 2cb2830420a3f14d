"""Finds rows by the starts of their words: FTS5 on SQLite, tsvector on PostgreSQL.

Both store the terms of `words.index_terms` untouched, so both give the same results.
Both keep their newest entries in a short list beside the index, which every search reads too.
A row's entry goes when the row does, by trigger or foreign key.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import cast

import sqlalchemy as sa
from pydantic_core import to_json

from app.models.base import Condition, db
from app.retrieval import words

# A tsvector holds at most 1 MB.
MAX_ENTRY_BYTES = 600_000
_PAGES_PER_MERGE = 50
# In SQLite 3.40 each full merge adds two levels to the index's structure record, of two bytes
# each, and past 2,000 levels the index reads as corrupt. Only a rebuild takes them away.
_MAX_STRUCTURE_BYTES = 3000


@dataclass(frozen=True)
class _Dialect:
    store: str
    # These read the index, but for the last, which reads the entry of the row {id}.
    hits: str
    listed_hits: str
    among_hits: str
    row_matches: str
    # Their one value. Prefixes and terms are letters and digits, so none can close its quotes.
    query: Callable[[list[str]], str]


_NONE_MISSING = (
    "NOT EXISTS (SELECT 1 FROM json_each(:query) WHERE instr(' ' || {}, ' ' || value) = 0)"
)
# FTS5 is twice as quick with a few whole terms as with the prefix that they share.
_SPELT_OUT = """(
    SELECT group_concat((
        SELECT iif(
            count(*) BETWEEN 1 AND 12,
            '(' || group_concat('"' || term || '"', ' OR ') || ')',
            '"' || value || '"*'
        ) FROM (
            SELECT term FROM {table}_terms
            WHERE term >= value AND term < value || char(0x10FFFF) LIMIT 13
        )
    ), ' AND ') FROM json_each(:query)
)"""
_DIALECTS = {
    "sqlite": _Dialect(
        store="INSERT OR REPLACE INTO {table}_new (id, terms) "
        "SELECT CAST(key AS integer), value FROM json_each(:entries) ORDER BY 1",
        hits=f"SELECT rowid AS id FROM {{table}} WHERE {{table}} MATCH {_SPELT_OUT} "
        f"UNION ALL SELECT id FROM {{table}}_new WHERE {_NONE_MISSING.format('terms')}",
        listed_hits="SELECT group_concat(id) FROM ({hits})",
        among_hits="{id} IN ({hits})",
        row_matches=_NONE_MISSING.format(
            "coalesce((SELECT terms FROM {table}_new WHERE id = {id}), "
            "(SELECT c0 FROM {table}_content WHERE id = {id}), '')"
        ),
        query=json.dumps,
    ),
    "postgresql": _Dialect(
        store="INSERT INTO {table} (id, terms) "
        "SELECT CAST(key AS bigint), array_to_tsvector(string_to_array(value, ' ')) "
        "FROM json_each_text(CAST(:entries AS json)) "
        "ON CONFLICT (id) DO UPDATE SET terms = excluded.terms",
        hits="SELECT id FROM {table} WHERE terms @@ CAST(:query AS tsquery)",
        listed_hits="SELECT array_to_string(ARRAY({hits}), ',')",
        # Not joins, because the planner cannot guess how many rows a prefix finds.
        among_hits="{id} = ANY(ARRAY({hits}))",
        row_matches="(SELECT terms @@ CAST(:query AS tsquery) FROM {table} WHERE id = {id})",
        query=lambda prefixes: " & ".join(f"'{prefix}':*" for prefix in prefixes),
    ),
}


@cache
def _store_statement(dialect: str, table: str) -> sa.TextClause:
    return sa.text(_DIALECTS[dialect].store.format(table=table))


# A vote with no reason has the very words of the example that it has just made.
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
            connection = db.session.connection()
            statement = _store_statement(connection.dialect.name, self.table)
            connection.execute(statement, {"entries": to_json(entries).decode()})

    def absorb_new_entries(self) -> None:
        """PostgreSQL lists them apart. Once that list is full, some vote has to sort them in."""
        db.session.execute(sa.text(f"SELECT gin_clean_pending_list('ix_{self.table}_terms')"))

    def purge_some(self, *, begin: bool) -> bool:
        """FTS5 keeps deleted words until its segments are merged. True while there is more."""
        if db.engine.name != "sqlite":
            return False
        table = self.table
        structure = sa.text(f"SELECT length(block) FROM {table}_data WHERE id = 10")
        if begin and db.session.execute(structure).scalar_one() > _MAX_STRUCTURE_BYTES:
            db.session.execute(sa.text(f"INSERT INTO {table} ({table}) VALUES ('rebuild')"))
            return False
        # A negative number starts a merge of all segments. The second call sees whether any work
        # is left, before another vote can add some.
        pages = -_PAGES_PER_MERGE if begin else _PAGES_PER_MERGE
        return self._merge(pages) and self._merge(_PAGES_PER_MERGE)

    def _merge(self, pages: int) -> bool:
        changes = sa.select(sa.func.total_changes())
        before = db.session.execute(changes).scalar_one()
        merge = f"INSERT INTO {self.table} ({self.table}, rank) VALUES ('merge', :pages)"
        db.session.execute(sa.text(merge), {"pages": pages})
        return bool(db.session.execute(changes).scalar_one() - before > 1)

    def listed_hits(self, prefixes: list[str]) -> str | None:
        """The ids of all projects' hits, with commas between them."""
        listed: str | None = db.session.scalar(self._sql(_dialect().listed_hits, prefixes))
        return listed

    def finds(self, id_column: str, prefixes: list[str]) -> Condition:
        """Costs time for each hit in the whole index, however few of them are wanted."""
        return _condition(self._sql(_dialect().among_hits, prefixes, id_column))

    def holds(self, id_column: str, prefixes: list[str]) -> Condition:
        """The same condition, at a cost for each row that is looked at."""
        return _condition(self._sql(_dialect().row_matches, prefixes, id_column))

    def _sql(self, template: str, prefixes: list[str], id_column: str = "") -> sa.TextClause:
        hits = _dialect().hits.format(table=self.table)
        written = template.format(table=self.table, id=id_column, hits=hits)
        query = sa.bindparam("query", _dialect().query(prefixes), sa.String, unique=True)
        return sa.text(written).bindparams(query)


def _dialect() -> _Dialect:
    return _DIALECTS[db.engine.name]


def _condition(written: sa.TextClause) -> Condition:
    # Untyped, or SQLite would get "… = 1" and use no index.
    return cast(Condition, sa.type_coerce(written, sa.types.NullType))


def needs_upkeep() -> bool:
    return db.engine.name == "postgresql"


FEEDBACK_WORDS = WordIndex("words_feedback")
GOLDEN_WORDS = WordIndex("words_golden_examples")
