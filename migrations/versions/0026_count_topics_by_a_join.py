"""Drop the topics' copy of the votes, and move their queue into the to-do table"""

from collections.abc import Iterable
from types import ModuleType

import sqlalchemy as sa
from alembic import context, op

revision = "0026"
down_revision = "0025"

Triggers = dict[str, tuple[str, list[str]]]

LISTED = (
    "project_id status feedback_type created_at id message_id agent_id golden_example_id "
    "reviewed_at"
)
BY_TOPIC = "topic_id created_at agent_id recorded weight"
# Each index's table, and its columns before and after.
INDEXES = {
    "ix_feedback_listed": ("feedback", LISTED, f"{LISTED} origin model"),
    "ix_feedback_by_answer": (
        "feedback",
        "message_id status feedback_type created_at",
        "message_id created_at id project_id status feedback_type origin agent_id",
    ),
    "ix_topic_answers_by_topic": ("topic_answers", BY_TOPIC, f"{BY_TOPIC} message_id"),
}


def earlier() -> ModuleType:
    return context.script.get_revision("0019").module


def on_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def run(statement: str) -> None:
    op.get_bind().exec_driver_sql(statement)


def differs(*columns: str) -> str:
    operator = "IS NOT" if on_sqlite() else "IS DISTINCT FROM"
    return f"({' OR '.join(f'old.{name} {operator} new.{name}' for name in columns)})"


def create_triggers(triggers: Triggers) -> None:
    """Each trigger has its event and its statements."""
    for name, (event, statements) in triggers.items():
        code = "; ".join(statements)
        if on_sqlite():
            run(f"CREATE TRIGGER {name} {event} BEGIN {code}; END")
            continue
        # A function keeps its plans, and one made while the tables were small would scan them.
        run(
            f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off "
            f"SET jit = off AS $$ BEGIN {code}; RETURN NULL; END $$"
        )
        run(f"CREATE TRIGGER {name} {event} EXECUTE FUNCTION {name}()")


def drop_triggers(names: Iterable[str]) -> None:
    for name in names:
        run(f"DROP TRIGGER {name}" if on_sqlite() else f"DROP FUNCTION {name} CASCADE")


def add_todos(select: str) -> str:
    return f"INSERT INTO todos (task, project_id, subject) {select} ON CONFLICT DO NOTHING"


def triggers() -> Triggers:
    watched = "text_state", "created_at", "agent_id", "question"
    asks_anew = differs("question")
    return {
        "topic_vote_insert": (
            "AFTER INSERT ON feedback FOR EACH ROW",
            [
                add_todos(
                    "SELECT 'group_rated_answer', new.project_id, new.message_id "
                    "WHERE new.message_id IS NOT NULL "
                    "AND NOT EXISTS (SELECT 1 FROM topic_answers WHERE message_id = new.message_id)"
                )
            ],
        ),
        "topic_message_update": (
            f"AFTER UPDATE OF {', '.join(watched)} ON messages FOR EACH ROW "
            f"WHEN {differs(*watched)}",
            [
                f"DELETE FROM topic_answers WHERE message_id = new.id AND {asks_anew}",
                "UPDATE topic_answers SET recorded = (new.text_state = 'recorded'), "
                "created_at = new.created_at, agent_id = new.agent_id WHERE message_id = new.id",
                add_todos(
                    "SELECT 'group_rated_answer', new.project_id, new.id "
                    f"WHERE {asks_anew} AND new.question IS NOT NULL "
                    "AND EXISTS (SELECT 1 FROM feedback WHERE message_id = new.id)"
                ),
            ],
        ),
        # As it was, without its first statement, which deleted the copies of the votes.
        "topic_answer_delete": (
            "AFTER DELETE ON topic_answers FOR EACH ROW",
            earlier().triggers()["topic_answer_delete"][1][1:],
        ),
    }


def upgrade() -> None:
    drop_triggers(earlier().triggers())
    run(
        add_todos(
            "SELECT CASE WHEN voted THEN 'group_rated_answer' ELSE 'group_answer' END, "
            "project_id, message_id FROM ungrouped_answers WHERE true"
        )
    )
    op.drop_table("ungrouped_answers")
    op.drop_table("topic_votes")
    for name, (table, _, columns) in INDEXES.items():
        op.drop_index(name, table)
        op.create_index(name, table, columns.split())
    create_triggers(triggers())


def downgrade() -> None:
    drop_triggers(triggers())
    for name, (table, columns, _) in INDEXES.items():
        op.drop_index(name, table)
        op.create_index(name, table, columns.split())
    row_id, owner = earlier().ROW_ID, earlier().owner
    op.create_table(
        "topic_votes",
        sa.Column("feedback_id", row_id, owner("feedback"), primary_key=True),
        sa.Column("project_id", row_id, nullable=False),
        sa.Column("topic_id", row_id, nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("pending", sa.Boolean(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("agent_id", sa.Text()),
    )
    op.create_table(
        "ungrouped_answers",
        sa.Column("project_id", row_id, owner("projects"), primary_key=True),
        sa.Column("voted", sa.Boolean(), primary_key=True),
        sa.Column("message_id", row_id, primary_key=True),
        sqlite_with_rowid=False,
    )
    run(earlier().copy_votes("vote", "answer", "feedback AS vote, topic_answers AS answer"))
    waiting = "FROM todos WHERE task IN ('group_rated_answer', 'group_answer')"
    run(earlier().enqueue(f"SELECT project_id, task = 'group_rated_answer', subject {waiting}"))
    run(f"DELETE {waiting}")
    create_triggers(earlier().triggers())
