"""Give each question one answer, and examples a review date, phrases and `needs_context`"""

import json
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from alembic import op

# The keys must be those that the running code makes. None of these touches a model.
from app.lib.text import same
from app.services.chats.follow_ups import leans_on_earlier_turns, refers_back
from app.services.golden.question_keys import key_of

revision = "0008"
down_revision = "0007"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
EXAMPLES, PHRASINGS = "golden_examples", "golden_phrasings"
SUPERSEDED = sa.text("superseded_by_id IS NOT NULL")

EXAMPLE_TEXTS = """
    SELECT e.id, e.project_id, e.agent_id, e.question,
        e.question = m.question AND (CAST(m.history AS text) LIKE '%"user"%' OR EXISTS (
            SELECT 1 FROM messages AS earlier WHERE earlier.conversation_id = m.conversation_id
            AND (earlier.created_at, earlier.id) < (m.created_at, m.id)
        )) AS asked_later_in_a_chat
    FROM golden_examples AS e LEFT JOIN messages AS m ON m.id = e.message_id
    WHERE e.id > :after ORDER BY e.id LIMIT 2000"""
PHRASING_TEXTS = """
    SELECT p.id, e.project_id, e.agent_id, p.text AS question
    FROM golden_phrasings AS p JOIN golden_examples AS e ON e.id = p.example_id
    WHERE p.id > :after ORDER BY p.id LIMIT 2000"""
RIVALS = """
    WITH served AS (
        SELECT question_key, id FROM golden_examples WHERE state = 'active'
        UNION SELECT p.question_key, e.id FROM golden_phrasings AS p
        JOIN golden_examples AS e ON e.id = p.example_id WHERE e.state = 'active'
    )
    SELECT id, question_key, approval, updated_at,
        CASE WHEN approval = 'human' THEN answer END AS answer,
        CASE WHEN approval = 'human' THEN original_answer END AS original_answer
    FROM golden_examples WHERE id IN (
        SELECT id FROM served WHERE question_key IN (
            SELECT question_key FROM served GROUP BY question_key HAVING count(*) > 1
        )
    )"""


def new_columns() -> dict[str, list[sa.Column[Any]]]:
    return {
        EXAMPLES: [
            sa.Column("question_key", sa.BigInteger()),
            sa.Column("superseded_by_id", ROW_ID),
            sa.Column("needs_context", sa.Boolean(), nullable=False, server_default=sa.false()),
            sa.Column("review_by", sa.Date()),
            sa.Column("must_include", sa.JSON()),
            sa.Column("must_not_include", sa.JSON()),
        ],
        PHRASINGS: [sa.Column("question_key", sa.BigInteger())],
        "imports": [sa.Column("superseded", sa.Integer(), nullable=False, server_default="0")],
    }


def run(statement: str, values: Any = None) -> sa.CursorResult[Any]:
    return op.get_bind().execute(sa.text(statement), values)


def pages(query: str) -> Iterator[list[Any]]:
    after = 0
    while rows := list(run(query, {"after": after})):
        yield rows
        after = rows[-1].id


def store_keys() -> None:
    def keyed(row: Any) -> dict[str, int]:
        return {"id": row.id, "key": key_of(row.project_id, row.agent_id, row.question)}

    def leans(row: Any) -> bool:
        return (leans_on_earlier_turns if row.asked_later_in_a_chat else refers_back)(row.question)

    for rows in pages(EXAMPLE_TEXTS):
        run(
            f"UPDATE {EXAMPLES} SET question_key = :key, needs_context = :leans WHERE id = :id",
            [keyed(row) | {"leans": leans(row)} for row in rows],
        )
    for rows in pages(PHRASING_TEXTS):
        run(f"UPDATE {PHRASINGS} SET question_key = :key WHERE id = :id", list(map(keyed, rows)))


def precedence(example: Any) -> tuple[Any, ...]:
    if example.approval == "auto":
        return 0, example.id
    return 1 if same(example.answer, example.original_answer) else 2, example.updated_at, example.id


def resolve_contradictions() -> None:
    winners: dict[int, int] = {}
    for example in sorted(run(RIVALS), key=precedence, reverse=True):
        its = {"id": example.id}
        phrasings = run(f"SELECT * FROM {PHRASINGS} WHERE example_id = :id ORDER BY id", its).all()
        keys = [example.question_key, *(each.question_key for each in phrasings)]
        lost = [winners[key] for key in keys if key in winners]
        if lost and example.approval == "human":
            keep_revision(example.id, phrasings)
        if lost and (example.approval == "auto" or len(lost) == len(keys)):
            run(
                f"UPDATE {EXAMPLES} SET state = 'retired', superseded_by_id = :by WHERE id = :id",
                its | {"by": lost[0]},
            )
            continue
        if lost:
            drop_lost_phrasings(example, phrasings, winners)
        winners |= {key: example.id for key in keys if key not in winners}


def keep_revision(example_id: int, phrasings: Any) -> None:
    its = {"id": example_id}
    fields = "question, answer, approval, state, time_sensitive, agent_id"
    content = run(f"SELECT {fields} FROM {EXAMPLES} WHERE id = :id", its).one()._asdict()
    content["time_sensitive"] = bool(content["time_sensitive"])
    content["phrasings"] = [{"text": p.text, "message_id": p.message_id} for p in phrasings]
    is_postgres = op.get_bind().dialect.name == "postgresql"
    run(
        "INSERT INTO golden_revisions (example_id, version, written_at, written_by, content) "
        f"SELECT id, version, updated_at, updated_by, "
        f"{'CAST(:content AS json)' if is_postgres else ':content'} FROM {EXAMPLES} WHERE id = :id",
        its | {"content": json.dumps(content, ensure_ascii=False, separators=(",", ":"))},
    )
    run(f"UPDATE {EXAMPLES} SET version = version + 1 WHERE id = :id", its)


def drop_lost_phrasings(example: Any, phrasings: Any, winners: dict[int, int]) -> None:
    its = {"id": example.id}
    dropped = [each for each in phrasings if each.question_key in winners]
    if example.question_key in winners:
        kept = (each for each in phrasings if each.question_key not in winners)
        dropped.append(promoted := min(kept, key=lambda each: each.message_id is not None))
        run(
            f"UPDATE {EXAMPLES} SET question = :text, question_key = :key WHERE id = :id",
            its | {"text": promoted.text, "key": promoted.question_key},
        )
    run("DELETE FROM question_vectors WHERE example_id = :id", its)
    run(f"UPDATE {EXAMPLES} SET embedded_with = NULL WHERE id = :id", its)
    run(f"DELETE FROM {PHRASINGS} WHERE id = :id", [{"id": each.id} for each in dropped])


def upgrade() -> None:
    for table, columns in new_columns().items():
        for column in columns:
            op.add_column(table, column)
    store_keys()
    op.create_index(f"ix_{EXAMPLES}_question_key_state", EXAMPLES, ["question_key", "state"])
    op.create_index(f"ix_{PHRASINGS}_question_key", PHRASINGS, ["question_key"])
    op.create_index(
        f"ix_{EXAMPLES}_superseded_by_id",
        EXAMPLES,
        ["superseded_by_id"],
        sqlite_where=SUPERSEDED,
        postgresql_where=SUPERSEDED,
    )
    resolve_contradictions()


def downgrade() -> None:
    op.drop_index(f"ix_{EXAMPLES}_question_key_state")
    op.drop_index(f"ix_{PHRASINGS}_question_key")
    op.drop_index(f"ix_{EXAMPLES}_superseded_by_id")
    # Not in a batch, which on SQLite rebuilds the table without its triggers.
    for table, columns in new_columns().items():
        for column in columns:
            op.drop_column(table, column.name)
