"""Replace the counting tables with one of daily counts, which the worker fills"""

from types import ModuleType

import sqlalchemy as sa
from alembic import context, op

revision = "0031"
down_revision = "0030"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
OLD_TABLES = ("count_tags", "answer_tags", "counted_answers", "uncounted_answers")
# Lower tags stood for sets of answers that are no source.
FIRST_SOURCE = 16
BY_EXAMPLE = "ix_feedback_golden_example_id"


def migration(number: str) -> ModuleType:
    return context.script.get_revision(number).module


def on_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def run(statement: str) -> None:
    op.get_bind().exec_driver_sql(statement)


def day_of(moment: str) -> str:
    return f"{migration('0003').seconds(moment)} / 86400"


def list_days(project: str, *moments: str) -> str:
    """Lists the days of these times as changed, which breaks the lease of a worker counting one."""
    times = " UNION ALL ".join(moments)
    return (
        "INSERT INTO todos (task, project_id, subject) "
        f"SELECT DISTINCT 'count_day', {project}, {day_of('at')} FROM ({times}) AS changed "
        "WHERE at IS NOT NULL ON CONFLICT (task, project_id, subject) "
        "DO UPDATE SET lease = NULL, leased_until = NULL WHERE todos.lease IS NOT NULL"
    )


def around_vote(row: str) -> list[str]:
    """The vote's own time, its answer's, and that of the next vote for its example.

    The answer counts as rated, and an example counts with its first vote.
    """
    return [
        f"SELECT {row}.created_at AS at",
        f"SELECT created_at FROM messages WHERE id = {row}.message_id",
        # With min(), SQLite would read all of the example's later votes.
        "SELECT (SELECT created_at FROM feedback "
        f"WHERE golden_example_id = {row}.golden_example_id AND created_at > {row}.created_at "
        "ORDER BY created_at LIMIT 1)",
    ]


def triggers() -> dict[str, tuple[str, list[str]]]:
    shared = migration("0026")
    of_a_vote = (
        *("status", "feedback_type", "origin", "agent_id", "model"),
        *("created_at", "reviewed_at", "golden_example_id"),
    )
    of_an_answer = "text_state, agent_id, created_at, golden_example_ids"
    return {
        "count_vote_insert": (
            "AFTER INSERT ON feedback FOR EACH ROW",
            [list_days("new.project_id", *around_vote("new"))],
        ),
        "count_vote_update": (
            f"AFTER UPDATE OF {', '.join(of_a_vote)} ON feedback FOR EACH ROW "
            f"WHEN {shared.differs(*of_a_vote)}",
            [list_days("new.project_id", *around_vote("old"), *around_vote("new")[::2])],
        ),
        "count_vote_delete": (
            "AFTER DELETE ON feedback FOR EACH ROW",
            [list_days("old.project_id", *around_vote("old"))],
        ),
        "count_message_update": (
            f"AFTER UPDATE OF {of_an_answer} ON messages FOR EACH ROW",
            [
                "DELETE FROM answer_sources WHERE message_id = new.id "
                "AND new.text_state <> 'recorded'",
                list_days(
                    "new.project_id",
                    "SELECT old.created_at AS at",
                    "SELECT new.created_at",
                    "SELECT created_at FROM feedback WHERE message_id = new.id",
                ),
            ],
        ),
        "count_message_delete": (
            "AFTER DELETE ON messages FOR EACH ROW",
            [list_days("old.project_id", "SELECT old.created_at AS at")],
        ),
    }


def partial_index(name: str, table: str, columns: str, where: str) -> None:
    only = sa.text(where)
    op.create_index(name, table, columns.split(), sqlite_where=only, postgresql_where=only)


def index_votes_by_example(columns: str) -> None:
    op.drop_index(BY_EXAMPLE, "feedback")
    partial_index(BY_EXAMPLE, "feedback", columns, "golden_example_id IS NOT NULL")


def create_tables() -> None:
    op.create_table(
        "daily_counts",
        sa.Column("project_id", ROW_ID, primary_key=True),
        sa.Column("dimension", sa.String(40), primary_key=True),
        sa.Column("value", sa.Text(), primary_key=True),
        sa.Column("day", sa.Integer(), primary_key=True),
        sa.Column("agent_id", sa.Text(), primary_key=True),
        sa.Column("answers", sa.Integer(), nullable=False),
        sa.Column("positive", sa.Integer(), nullable=False),
        sa.Column("negative", sa.Integer(), nullable=False),
        sa.Index(None, "project_id", "day"),
        sqlite_with_rowid=False,
    )
    answer = sa.ForeignKey("messages.id", ondelete="CASCADE")
    op.create_table(
        "answer_sources",
        sa.Column("project_id", ROW_ID, primary_key=True),
        sa.Column("tag", sa.BigInteger(), primary_key=True),
        sa.Column("message_id", ROW_ID, answer, primary_key=True),
        sa.Index(None, "message_id", "tag"),
        sqlite_with_rowid=False,
    )


def upgrade() -> None:
    shared = migration("0026")
    create_tables()
    still_recorded = (
        "JOIN messages AS m ON m.id = t.message_id AND m.project_id = t.project_id "
        "WHERE m.text_state = 'recorded'"
    )
    run(
        "INSERT INTO answer_sources (project_id, tag, message_id) SELECT t.project_id, tag, m.id "
        f"FROM answer_tags AS t {still_recorded} AND tag >= {FIRST_SOURCE}"
    )
    run(
        shared.add_todos(
            f"SELECT 'index_answer', m.project_id, m.id FROM uncounted_answers t {still_recorded}"
        )
    )
    for table in ("messages", "feedback"):
        days = f"DISTINCT 'count_day', project_id, {day_of('created_at')}"
        run(shared.add_todos(f"SELECT {days} FROM {table} WHERE true"))

    shared.drop_triggers(migration("0018").triggers())
    for table in OLD_TABLES:
        op.drop_table(table)
    migration("0006").downgrade()
    migration("0003").downgrade()

    index_votes_by_example("golden_example_id created_at id")
    partial_index(
        "ix_messages_used_an_example",
        "messages",
        "project_id created_at id text_state agent_id",
        "golden_example_ids IS NOT NULL",
    )
    shared.create_triggers(triggers())


def downgrade() -> None:
    migration("0026").drop_triggers(triggers())
    run("DELETE FROM todos WHERE task = 'count_day'")
    op.drop_table("answer_sources")
    op.drop_table("daily_counts")
    op.drop_index("ix_messages_used_an_example", "messages")
    index_votes_by_example("golden_example_id created_at")
    migration("0003").upgrade()
    migration("0006").upgrade()
    migration("0018").create_counts()
