"""Index the recorded answers, and the votes that are reviewers' marks"""

import sqlalchemy as sa
from alembic import context, op

revision = "0013"
down_revision = "0012"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
BLOCK, CHUNK = 62, 4096
IS_MARK = sa.text("origin = 'reviewer'")
WATCHED = ("text_state", "agent_id", "question", "answer")


def on_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def run(statement: str) -> None:
    op.get_bind().exec_driver_sql(statement)


def recorded(row: str, source: str) -> str:
    """The end of a SELECT of one trigger row or, with a source, of all its rows."""
    return f"{f'FROM {source} AS {row} ' if source else ''}WHERE {row}.text_state = 'recorded'"


def bits(row: str, source: str) -> str:
    """A SELECT of the keys and bits of one trigger row or, with a source, of all its rows."""
    bit = f"(CAST(1 AS bigint) << CAST({row}.id - {row}.id / {BLOCK} * {BLOCK} AS integer))"
    return (
        f"SELECT {row}.project_id, coalesce({row}.agent_id, '') AS agent_id, "
        f"{row}.id / {BLOCK} AS block, {f'CAST(sum({bit}) AS bigint)' if source else bit} AS bits, "
        f"{0 if on_sqlite() else 'pg_backend_pid()'} AS writer {recorded(row, source)} "
        f"{'GROUP BY 1, 2, 3' if source else ''}"
    )


def count(row: str, source: str) -> str:
    return (
        "INSERT INTO count_message_blocks (project_id, agent_id, block, members, writer) "
        f"{bits(row, source)} ON CONFLICT (project_id, agent_id, block, writer) "
        "DO UPDATE SET members = count_message_blocks.members | excluded.members"
    )


def uncount(row: str, source: str) -> str:
    keys = ("project_id", "agent_id", "block")
    same = " AND ".join(f"count_message_blocks.{key} = gone.{key}" for key in keys)
    return (
        "UPDATE count_message_blocks SET members = members & ~gone.bits "
        f"FROM ({bits(row, source)}) AS gone WHERE {same}"
    )


def added(row: str, source: str = "") -> list[str]:
    return [
        count(row, source),
        "INSERT INTO unindexed_messages (project_id, message_id) "
        f"SELECT {row}.project_id, {row}.id {recorded(row, source)} ON CONFLICT DO NOTHING",
    ]


def removed(row: str, source: str = "") -> list[str]:
    rows = recorded(row, source)
    entries = {"words_messages": "id"}
    if on_sqlite():
        entries = {"words_messages": "rowid", "words_messages_new": "id"}
    which = f"IN (SELECT {row}.id {rows})" if source else f"= {row}.id"
    return [
        uncount(row, source),
        *(f"DELETE FROM {table} WHERE {key} {which}" for table, key in entries.items()),
        "DELETE FROM unindexed_messages WHERE (project_id, message_id) "
        + (f"IN (SELECT project_id, id {rows})" if source else f"= ({row}.project_id, {row}.id)"),
    ]


def triggers() -> dict[str, tuple[str, list[str]]]:
    differs = "IS NOT" if on_sqlite() else "IS DISTINCT FROM"
    changed = " OR ".join(f"old.{name} {differs} new.{name}" for name in WATCHED)
    on_update = f"AFTER UPDATE OF {', '.join(WATCHED)} ON messages FOR EACH ROW WHEN ({changed})"
    both = {"messages_update": (on_update, removed("old") + added("new"))}
    if on_sqlite():
        return both | {
            "messages_insert": ("AFTER INSERT ON messages", added("new")),
            "messages_delete": ("AFTER DELETE ON messages", removed("old")),
        }
    return both | {
        "messages_insert": (
            "AFTER INSERT ON messages REFERENCING NEW TABLE AS changed",
            added("message", "changed"),
        ),
        "messages_delete": (
            "AFTER DELETE ON messages REFERENCING OLD TABLE AS changed",
            removed("message", "changed"),
        ),
    }


def create_word_index() -> None:
    """It is built as the other two are, except that the triggers above delete its entries."""
    if on_sqlite():
        for statement in context.script.get_revision("0002").module.STATEMENTS["sqlite"][:-1]:
            run(statement.format(table="messages"))
        return
    # There is no foreign key, whose check would lock and rewrite each answer's row.
    run("CREATE TABLE words_messages (id bigint PRIMARY KEY, terms tsvector NOT NULL)")
    for part in ("packs", "stale"):
        run(f"CREATE TABLE words_messages_{part} (LIKE words_feedback_{part} INCLUDING ALL)")
    run(
        "CREATE FUNCTION words_messages_mark() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        f"INSERT INTO words_messages_stale (chunk) SELECT DISTINCT id / {CHUNK} FROM changed; "
        "RETURN NULL; END $$"
    )
    for event, rows in context.script.get_revision("0004").module.EVENTS.items():
        run(
            f"CREATE TRIGGER mark_{event} AFTER {event} ON words_messages "
            f"REFERENCING {rows} TABLE AS changed EXECUTE FUNCTION words_messages_mark()"
        )


def upgrade() -> None:
    op.create_table(
        "count_message_blocks",
        sa.Column("project_id", ROW_ID, primary_key=True),
        sa.Column("agent_id", sa.Text(), primary_key=True),
        sa.Column("block", ROW_ID, primary_key=True),
        sa.Column("writer", sa.Integer(), primary_key=True),
        sa.Column("members", sa.BigInteger(), nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "unindexed_messages",
        sa.Column("project_id", ROW_ID, primary_key=True),
        sa.Column("message_id", ROW_ID, primary_key=True),
        sqlite_with_rowid=False,
    )
    create_word_index()
    for name, (when, statements) in triggers().items():
        code = "; ".join(statements)
        if on_sqlite():
            run(f"CREATE TRIGGER {name} {when} BEGIN {code}; END")
            continue
        # A function keeps its plans, and one made while the tables were small would scan them.
        run(
            f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off "
            f"SET jit = off AS $$ BEGIN {code}; RETURN NULL; END $$"
        )
        run(f"CREATE TRIGGER {name} {when} EXECUTE FUNCTION {name}()")
    for statement in added("message", "messages"):
        run(statement)
    op.drop_index("ix_messages_project_id_created_at", "messages")
    op.create_index(
        "ix_messages_project_id_created_at_id", "messages", ["project_id", "created_at", "id"]
    )
    op.create_index(
        "ix_feedback_marks",
        "feedback",
        ["project_id", "created_at"],
        sqlite_where=IS_MARK,
        postgresql_where=IS_MARK,
    )


def downgrade() -> None:
    op.drop_index("ix_feedback_marks", "feedback")
    run("UPDATE feedback SET origin = 'feedback' WHERE origin = 'reviewer'")
    op.drop_index("ix_messages_project_id_created_at_id", "messages")
    op.create_index("ix_messages_project_id_created_at", "messages", ["project_id", "created_at"])
    for name in triggers():
        run(f"DROP TRIGGER {name}" if on_sqlite() else f"DROP FUNCTION {name} CASCADE")
    if not on_sqlite():
        run("DROP FUNCTION words_messages_mark CASCADE")
    for part in ("", "_new") if on_sqlite() else ("", "_packs", "_stale"):
        op.drop_table(f"words_messages{part}")
    op.drop_table("unindexed_messages")
    op.drop_table("count_message_blocks")
