"""The word index on SQLite: FTS5. Triggers move new entries into it, 200 at a time."""

import json

import sqlalchemy as sa

from app.models.base import db
from app.retrieval import words
from app.retrieval.word_index import fts5_levels

_PAGES_PER_MERGE = 50
_STRUCTURE_ROW = 10
_MAX_SPELT_OUT = 12

# :prefixes is a JSON object, in which each prefix has a list of its other spellings.
_NONE_MISSING = """NOT EXISTS (
    SELECT 1 FROM json_each(:prefixes) AS word WHERE instr(' ' || {0}, ' ' || word.key) = 0
    AND (word.value = '[]' OR NOT EXISTS (
        SELECT 1 FROM json_each(word.value) AS other WHERE instr(' ' || {0}, ' ' || other.value)
    ))
)"""
STORE = (
    "INSERT OR REPLACE INTO {table}_new (id, terms) "
    "SELECT CAST(key AS integer), value FROM json_each(:entries) ORDER BY 1"
)
LISTED_HITS = "SELECT group_concat(id) FROM ({hits})"
UNLISTED_HITS = "SELECT value FROM json_each('[' || :listed || ']')"
AMONG_HITS = "{id} IN ({hits})"
ROW_MATCHES = _NONE_MISSING.format(
    "coalesce((SELECT terms FROM {table}_new WHERE id = {id}), "
    "(SELECT c0 FROM {table}_content WHERE id = {id}), '')"
)
LATEST_ENTRIES = "SELECT substr(c0, 1, 4000) FROM {table}_content ORDER BY id DESC LIMIT 200"
HITS_PER_ROW = 45


def hits(table: str, looked_up: list[str]) -> str:
    # FTS5 is twice as quick with a few whole terms as with the prefix that they share.
    # Terms and prefixes have only letters and digits, so they need no escaping.
    one_spelling = f"""
        SELECT iif(
            count(*) BETWEEN 1 AND {_MAX_SPELT_OUT},
            '(' || group_concat('"' || term || '"', ' OR ') || ')',
            '"' || value || '"*'
        ) FROM (
            SELECT term FROM {table}_terms WHERE term >= value AND term < value || char(0x10FFFF)
            LIMIT {_MAX_SPELT_OUT + 1}
        )"""
    one_word = f"""
        SELECT '(' || group_concat(({one_spelling}), ' OR ') || ')' FROM json_each(word.value)"""
    return f"""
        SELECT rowid AS id FROM {table}
        WHERE {table} MATCH (
            SELECT group_concat(({one_word}), ' AND ') FROM json_each(:some) AS word
        )
        UNION ALL SELECT id FROM {table}_new WHERE {_NONE_MISSING.format("terms")}"""


def values(prefixes: list[str], looked_up: list[str]) -> dict[str, str]:
    return {
        "prefixes": json.dumps({prefix: words.spellings(prefix)[1:] for prefix in prefixes}),
        "some": json.dumps([words.spellings(prefix) for prefix in looked_up]),
    }


def purge_some(table: str, *, begin: bool) -> bool:
    """FTS5 keeps deleted words until all its segments are merged. This merges a few pages."""
    if begin:
        _prepare_full_merge(table)
    # A negative number starts a merge of all segments. The second call sees whether any work
    # is left, before another vote can add some.
    pages = -_PAGES_PER_MERGE if begin else _PAGES_PER_MERGE
    return _merge(table, pages) and _merge(table, _PAGES_PER_MERGE)


def _prepare_full_merge(table: str) -> None:
    data = sa.table(f"{table}_data", sa.column("id"), sa.column("block"))
    is_structure = data.c.id == _STRUCTURE_ROW
    while True:
        _add_a_segment(table)
        record = db.session.execute(sa.select(data.c.block).where(is_structure)).scalar_one()
        # FTS5 would not merge a lone segment, although that can hold deleted words too.
        if fts5_levels.segment_count(record) > 1:
            break
    shorter = fts5_levels.without_unused(record)
    db.session.execute(data.update().where(is_structure).values(block=shorter))


def _add_a_segment(table: str) -> None:
    """The savepoint makes FTS5 write its pending changes, and drop its copy of the levels."""
    for statement in (
        f"INSERT INTO {table} (rowid, terms) VALUES (0, '0')",
        f"DELETE FROM {table} WHERE rowid = 0",
        "SAVEPOINT flush_words",
        "RELEASE flush_words",
    ):
        db.session.execute(sa.text(statement))


def _merge(table: str, pages: int) -> bool:
    """Returns whether FTS5 found anything to merge."""
    changes = sa.select(sa.func.total_changes())
    before = db.session.execute(changes).scalar_one()
    merge = f"INSERT INTO {table} ({table}, rank) VALUES ('merge', :pages)"
    db.session.execute(sa.text(merge), {"pages": pages})
    return bool(db.session.execute(changes).scalar_one() - before > 1)
