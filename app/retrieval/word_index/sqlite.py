"""The word index on SQLite: FTS5. Triggers move new entries into it, 200 at a time."""

import json

import sqlalchemy as sa

from app.models.base import db

_PAGES_PER_MERGE = 50
# In SQLite 3.40 each full merge adds two levels to the index's structure record, of two bytes
# each, and past 2,000 levels the index reads as corrupt. Only a rebuild takes them away.
_MAX_STRUCTURE_BYTES = 3000
_MAX_SPELT_OUT = 12

_NONE_MISSING = (
    "NOT EXISTS (SELECT 1 FROM json_each(:prefixes) WHERE instr(' ' || {}, ' ' || value) = 0)"
)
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
    # Both are letters and digits, so neither can close its quotes.
    one_prefix = f"""
        SELECT iif(
            count(*) BETWEEN 1 AND {_MAX_SPELT_OUT},
            '(' || group_concat('"' || term || '"', ' OR ') || ')',
            '"' || value || '"*'
        ) FROM (
            SELECT term FROM {table}_terms WHERE term >= value AND term < value || char(0x10FFFF)
            LIMIT {_MAX_SPELT_OUT + 1}
        )"""
    return f"""
        SELECT rowid AS id FROM {table}
        WHERE {table} MATCH (SELECT group_concat(({one_prefix}), ' AND ') FROM json_each(:some))
        UNION ALL SELECT id FROM {table}_new WHERE {_NONE_MISSING.format("terms")}"""


def values(prefixes: list[str], looked_up: list[str]) -> dict[str, str]:
    return {"prefixes": json.dumps(prefixes), "some": json.dumps(looked_up)}


def purge_some(table: str, *, begin: bool) -> bool:
    """FTS5 keeps deleted words until its segments are merged."""
    structure = sa.text(f"SELECT length(block) FROM {table}_data WHERE id = 10")
    if begin and db.session.execute(structure).scalar_one() > _MAX_STRUCTURE_BYTES:
        db.session.execute(sa.text(f"INSERT INTO {table} ({table}) VALUES ('rebuild')"))
        return False
    # A negative number starts a merge of all segments. The second call sees whether any work
    # is left, before another vote can add some.
    pages = -_PAGES_PER_MERGE if begin else _PAGES_PER_MERGE
    return _merge(table, pages) and _merge(table, _PAGES_PER_MERGE)


def _merge(table: str, pages: int) -> bool:
    changes = sa.select(sa.func.total_changes())
    before = db.session.execute(changes).scalar_one()
    merge = f"INSERT INTO {table} ({table}, rank) VALUES ('merge', :pages)"
    db.session.execute(sa.text(merge), {"pages": pages})
    return bool(db.session.execute(changes).scalar_one() - before > 1)
