"""Index an answer's words once, with FTS5 or GIN alone, and list answers with no bit sets"""

from types import ModuleType

import sqlalchemy as sa
from alembic import context, op

from app.retrieval.word_index import entry_for

revision = "0030"
down_revision = "0029"

TABLES = ("messages", "feedback", "golden_examples")
# Each index's table, and its columns.
OLD_INDEXES = {
    "ix_messages_project_id_created_at_id": ("messages", "project_id created_at id"),
    "ix_feedback_project_id_created_at_id": ("feedback", "project_id created_at id"),
}
NEW_INDEXES = {
    "ix_messages_listed": ("messages", "project_id created_at id text_state agent_id"),
    "ix_feedback_by_time": ("feedback", "project_id created_at id message_id agent_id"),
}
# The rows whose entry would only repeat that of their answer.
REPEATS = {
    "messages": "SELECT id FROM messages WHERE false",
    "feedback": "SELECT id FROM feedback WHERE reason IS NULL",
    "golden_examples": (
        "SELECT e.id FROM golden_examples AS e JOIN messages AS m ON m.id = e.message_id "
        "WHERE e.approval = 'auto' AND e.question = m.question AND e.answer = m.answer "
        "AND EXISTS (SELECT 1 FROM feedback WHERE message_id = m.id) "
        "AND NOT EXISTS (SELECT 1 FROM golden_phrasings WHERE example_id = e.id)"
    ),
}


def migration(number: str) -> ModuleType:
    return context.script.get_revision(number).module


def on_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def run(statement: str) -> None:
    op.get_bind().exec_driver_sql(statement)


def triggers() -> dict[str, tuple[str, list[str]]]:
    shared, key = migration("0026"), "rowid" if on_sqlite() else "id"
    to_index = shared.add_todos(
        "SELECT 'index_answer', new.project_id, new.id WHERE new.text_state = 'recorded'"
    )
    unindex = f"DELETE FROM words_messages WHERE {key} = old.id"
    watched = "text_state, created_at, question, answer, sources"
    found = {
        "index_message_insert": ("AFTER INSERT ON messages FOR EACH ROW", [to_index]),
        "index_message_update": (
            f"AFTER UPDATE OF {watched} ON messages FOR EACH ROW",
            [f"{unindex} AND {shared.differs('question', 'answer')}", to_index],
        ),
        "index_message_delete": (
            "AFTER DELETE ON messages FOR EACH ROW",
            [
                unindex,
                "DELETE FROM todos WHERE task = 'index_answer' "
                "AND project_id = old.project_id AND subject = old.id",
            ],
        ),
    }
    # PostgreSQL has foreign keys for these.
    for table in TABLES[1:] if on_sqlite() else ():
        found[f"index_{table}_delete"] = (
            f"AFTER DELETE ON {table} FOR EACH ROW",
            [f"DELETE FROM words_{table} WHERE rowid = old.id"],
        )
    return found


def replace_indexes(old: dict[str, tuple[str, str]], new: dict[str, tuple[str, str]]) -> None:
    for name, (table, _) in old.items():
        op.drop_index(name, table)
    for name, (table, columns) in new.items():
        op.create_index(name, table, columns.split())


def renew_on_sqlite(table: str) -> None:
    index = f"words_{table}"
    if table != "messages":
        run(f"DROP TRIGGER {index}_delete")
    run(
        f"CREATE TABLE kept_words AS SELECT * FROM (SELECT id, c0 AS terms FROM {index}_content "
        f"UNION ALL SELECT id, terms FROM {index}_new) WHERE id NOT IN ({REPEATS[table]})"
    )
    run(f"DROP TABLE {index}_new")
    run(f"DROP TABLE {index}")
    # The app splits and folds the words. Short prefixes have lists of their own, since each would
    # otherwise merge those of thousands of words.
    run(
        f"CREATE VIRTUAL TABLE {index} "
        "USING fts5(terms, tokenize='ascii', detail=none, columnsize=0, prefix='1 2 3')"
    )
    run(f"INSERT INTO {index} (rowid, terms) SELECT id, ' ' || terms FROM kept_words")
    run("DROP TABLE kept_words")
    # The worker merges segments, so that no request does.
    run(f"INSERT INTO {index} ({index}, rank) VALUES ('automerge', 0)")
    run(f"INSERT INTO {index} ({index}, rank) VALUES ('crisismerge', 200)")


def renew_on_postgresql(table: str) -> None:
    index = f"words_{table}"
    run(f"DROP FUNCTION {index}_mark CASCADE")
    run(f"DROP TABLE {index}_packs, {index}_stale")
    run(f"DELETE FROM {index} WHERE id IN ({REPEATS[table]})")
    run(f"CREATE INDEX ix_{index}_terms ON {index} USING gin (terms)")


def index_the_rated_answers() -> None:
    """Their votes are found through them now, also where the worker has not indexed them."""
    entries = "words_messages_content" if on_sqlite() else "words_messages"
    missing = sa.text(
        "SELECT id, question, answer FROM messages AS m WHERE id > :last "
        f"AND NOT EXISTS (SELECT 1 FROM {entries} WHERE id = m.id) AND question IS NOT NULL "
        "AND EXISTS (SELECT 1 FROM feedback WHERE message_id = m.id) ORDER BY id LIMIT 1000"
    )
    store = (
        "INSERT INTO words_messages VALUES (:id, array_to_tsvector(string_to_array(:terms, ' ')))"
    )
    if on_sqlite():
        store = "INSERT INTO words_messages (rowid, terms) VALUES (:id, ' ' || :terms)"
    last = 0
    while rows := op.get_bind().execute(missing, {"last": last}).all():
        op.get_bind().execute(
            sa.text(store), [{"id": row.id, "terms": entry_for(row[1:])} for row in rows]
        )
        last = rows[-1].id


def upgrade() -> None:
    shared = migration("0026")
    shared.drop_triggers([*migration("0013").triggers(), *migration("0022").triggers()])
    run(
        shared.add_todos(
            "SELECT 'index_answer', project_id, message_id FROM unindexed_messages WHERE true"
        )
    )
    for table in ("unindexed_messages", "count_message_blocks", "count_answer_votes"):
        op.drop_table(table)
    for table in TABLES:
        renew_on_sqlite(table) if on_sqlite() else renew_on_postgresql(table)
    index_the_rated_answers()
    replace_indexes(OLD_INDEXES, NEW_INDEXES)
    shared.create_triggers(triggers())


def downgrade() -> None:
    """Builds the earlier indexes anew. The worker indexes the answers again."""
    migration("0026").drop_triggers(triggers())
    run("DELETE FROM todos WHERE task = 'index_answer'")
    replace_indexes(NEW_INDEXES, OLD_INDEXES)
    key = "rowid" if on_sqlite() else "id"
    for table in TABLES[1:]:
        own = f"(SELECT terms FROM words_{table} WHERE {key} = t.id)"
        answers = f"(SELECT terms FROM words_messages WHERE {key} = t.message_id)"
        run(
            f"CREATE TABLE kept_{table} AS SELECT id, coalesce({own}, {answers}, '') AS terms "
            f"FROM {table} AS t"
        )
    for table in TABLES:
        run(f"DROP TABLE words_{table}")
    migration("0002").upgrade()
    for table in TABLES[1:]:
        run(f"INSERT INTO words_{table} ({key}, terms) SELECT id, terms FROM kept_{table}")
        run(f"DROP TABLE kept_{table}")
    migration("0004").upgrade()

    # These two make their indexes again, so the indexes are first put back as they found them.
    op.drop_index("ix_feedback_marks", "feedback")
    op.drop_index("ix_messages_project_id_created_at_id", "messages")
    op.create_index("ix_messages_project_id_created_at", "messages", ["project_id", "created_at"])
    migration("0013").upgrade()
    lists = migration("0022")
    lists.change_indexes(lists.ADDED[1:], lists.REMOVED)
    lists.upgrade()
