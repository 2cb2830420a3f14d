"""The word index on PostgreSQL, where GIN would have to visit the row of every hit.

Ids are taken in chunks. For each term, a chunk's pack lists the places of the entries that have it.
Triggers mark a chunk as stale when one of its entries changes. A search then reads that chunk's
entries in place of its packs, until a job has packed it again.
"""

import sqlalchemy as sa

from app.models.base import db
from app.retrieval import words

# The triggers have this number too.
CHUNK = 4096

STORE = (
    "INSERT INTO {table} (id, terms) "
    "SELECT CAST(key AS bigint), array_to_tsvector(string_to_array(value, ' ')) "
    "FROM json_each_text(CAST(:entries AS json)) "
    "ON CONFLICT (id) DO UPDATE SET terms = excluded.terms"
)
LISTED_HITS = "SELECT array_to_string(ARRAY({hits}), ',')"
UNLISTED_HITS = "SELECT unnest(CAST(string_to_array(:listed, ',') AS bigint[]))"
# This is no join, because the planner cannot guess how many rows a prefix finds.
AMONG_HITS = "{id} = ANY(ARRAY({hits}))"
ROW_MATCHES = "(SELECT terms @@ CAST(:query AS tsquery) FROM {table} WHERE id = {id})"
LATEST_ENTRIES = (
    "SELECT left(array_to_string(tsvector_to_array(terms), ' '), 4000) "
    "FROM {table} ORDER BY id DESC LIMIT 200"
)
HITS_PER_ROW = 14


def hits(table: str, looked_up: list[str]) -> str:
    """The query reads a chunk at a time to save memory. OFFSET 0 stops the planner merging them."""
    with_every_prefix = " INTERSECT ".join(
        _with_any_spelling(table, n, len(words.spellings(prefix)))
        for n, prefix in enumerate(looked_up)
    )
    return f"""
        SELECT id FROM (
            SELECT number, number * {CHUNK} AS first FROM generate_series(
                (SELECT min(chunk) FROM {table}_packs), (SELECT max(chunk) FROM {table}_packs)
            ) AS number WHERE number <> ALL(ARRAY(SELECT DISTINCT chunk FROM {table}_stale))
        ) AS packed, LATERAL ({with_every_prefix} OFFSET 0) AS found
        UNION ALL
        SELECT id FROM (SELECT DISTINCT chunk * {CHUNK} AS first FROM {table}_stale) AS stale,
        LATERAL (
            SELECT id FROM {table} WHERE id >= first AND id < first + {CHUNK}
            AND terms @@ CAST(:query AS tsquery) OFFSET 0
        ) AS found"""


def _with_any_spelling(table: str, number: int, spellings: int) -> str:
    selects = (
        f"SELECT unnest(places) + first AS id FROM {table}_packs WHERE chunk = number "
        f"AND term >= :prefix_{number}_{n}_ AND term < :prefix_{number}_{n}_ || :last_letter"
        for n in range(spellings)
    )
    return f"({' UNION ALL '.join(selects)})"


def values(prefixes: list[str], looked_up: list[str]) -> dict[str, str]:
    # Prefixes are letters and digits, so none can close its quotes.
    alternatives = (" | ".join(f"'{s}':*" for s in words.spellings(each)) for each in prefixes)
    query = " & ".join(f"({each})" for each in alternatives)
    numbered = {
        f"prefix_{number}_{n}_": spelling
        for number, prefix in enumerate(looked_up)
        for n, spelling in enumerate(words.spellings(prefix))
    }
    return {"query": query, "last_letter": "\U0010ffff", **numbered}


def pack_some(table: str) -> bool:
    """Packs one stale chunk, but not one that is still filling. Hold the server's write lock."""
    due = f"""
        SELECT chunk FROM (SELECT DISTINCT chunk FROM {table}_stale) AS stale
        WHERE chunk < (SELECT max(id) / {CHUNK} FROM {table})
        OR chunk <= (SELECT max(chunk) FROM {table}_packs) LIMIT 1"""
    chunk = db.session.scalar(sa.text(due))
    if chunk is not None:
        pack(table, chunk)
    return chunk is not None


def pack(table: str, chunk: int) -> None:
    """Stale marks are deleted first, so a change made during the packing leaves a new mark."""
    fresh = f"""
        INSERT INTO {table}_packs (chunk, term, places)
        SELECT :chunk, term, array_agg(place) FROM (
            SELECT id - :first AS place, unnest(tsvector_to_array(terms)) COLLATE "C" AS term
            FROM {table} WHERE id >= :first AND id < :end
        ) AS pairs GROUP BY term ORDER BY term"""
    bounds = {"chunk": chunk, "first": chunk * CHUNK, "end": (chunk + 1) * CHUNK}
    for part in ("stale", "packs"):
        db.session.execute(sa.text(f"DELETE FROM {table}_{part} WHERE chunk = :chunk"), bounds)
    db.session.execute(sa.text(fresh), bounds)


def purge_some(table: str, *, begin: bool) -> bool:
    return pack_some(table)
