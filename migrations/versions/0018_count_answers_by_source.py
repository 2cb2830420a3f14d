"""Count answers and their votes by source, and keep the team's work on sources"""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
HAS_VOTES = sa.text("(liked OR disliked)")
DECIDED = sa.text("reviewed_at IS NOT NULL")
# Each table's column that names the answer, and the columns that the counts depend on.
WATCHED = {
    "messages": ("id", "text_state, agent_id, created_at, sources, golden_example_ids"),
    "feedback": ("message_id", "message_id, feedback_type, origin, created_at"),
}


def on_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def run(statement: str) -> None:
    op.get_bind().exec_driver_sql(statement)


def note(column: str, row: str, source: str = "") -> str:
    """Lists the answer of one trigger row or, with a source, of all its rows."""
    return (
        "INSERT INTO uncounted_answers (project_id, message_id) "
        f"SELECT {row}.project_id, {row}.{column} {f'FROM {source} AS {row} ' if source else ''}"
        f"WHERE {row}.{column} IS NOT NULL ON CONFLICT DO NOTHING"
    )


def triggers() -> dict[str, tuple[str, str]]:
    found = {}
    for table, (column, watched) in WATCHED.items():
        found[f"uncount_{table}_update"] = (
            f"AFTER UPDATE OF {watched} ON {table} FOR EACH ROW",
            f"{note(column, 'old')}; {note(column, 'new')}",
        )
        for event, row in (("insert", "new"), ("delete", "old")):
            when, code = f"AFTER {event} ON {table}", note(column, row)
            if not on_sqlite():
                when += f" REFERENCING {row} TABLE AS changed"
                code = note(column, "one", "changed")
            found[f"uncount_{table}_{event}"] = when, code
    return found


def key(name: str, kind: sa.types.TypeEngine = ROW_ID) -> sa.Column:
    return sa.Column(name, kind, primary_key=True)


def required(**kinds: sa.types.TypeEngine) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name, kind in kinds.items()]


def create_counts() -> None:
    number, flag, tag = sa.Integer(), sa.Boolean(), sa.BigInteger()
    tables = {
        "uncounted_answers": [key("message_id")],
        "counted_answers": [
            key("message_id"),
            *required(created_at=sa.DateTime(), agent_id=sa.Text(), tags=sa.Text()),
            sa.Column("votes", sa.JSON()),
        ],
        "answer_tags": [key("tag", tag), key("message_id"), *required(liked=flag, disliked=flag)],
        "count_tags": [
            *(key("span", number), key("first_day", number)),
            *(key("tag", tag), key("agent_id", sa.Text())),
            *required(answers=number, positive=number, negative=number),
        ],
    }
    for name, columns in tables.items():
        op.create_table(name, key("project_id"), *columns, sqlite_with_rowid=False)
    op.create_index(
        "ix_counted_answers_project_id_created_at", "counted_answers", ["project_id", "created_at"]
    )
    op.create_index(
        "ix_answer_tags_voted",
        "answer_tags",
        ["project_id", "tag", "disliked", "message_id", "liked"],
        sqlite_where=HAS_VOTES,
        postgresql_where=HAS_VOTES,
    )
    for name, (when, code) in triggers().items():
        if on_sqlite():
            run(f"CREATE TRIGGER {name} {when} BEGIN {code}; END")
            continue
        run(
            f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN {code}; RETURN NULL; END $$"
        )
        run(f"CREATE TRIGGER {name} {when} EXECUTE FUNCTION {name}()")
    run(note("id", "message", "messages"))


def project(**options: bool) -> sa.Column:
    return sa.Column(
        "project_id", ROW_ID, sa.ForeignKey("projects.id", ondelete="CASCADE"), **options
    )


def upgrade() -> None:
    create_counts()
    op.create_table(
        "source_fixes",
        project(primary_key=True),
        key("tag", sa.BigInteger()),
        sa.Column("marked_at", sa.DateTime()),
        sa.Column("assignee_id", ROW_ID, sa.ForeignKey("staff_users.id", ondelete="SET NULL")),
        sa.Column("fixed_at", sa.DateTime()),
    )
    op.create_table(
        "source_edits",
        key("id"),
        project(nullable=False),
        *required(tag=sa.BigInteger(), public_id=sa.Text(), created_at=sa.DateTime()),
        *required(claimed=sa.Boolean()),
        sa.Column("error", sa.Text()),
        *required(start=sa.Integer(), before=sa.Text()),
        sa.Column("after", sa.Text()),
        sa.UniqueConstraint("project_id", "tag"),
    )
    op.add_column("documents", sa.Column("text_changed_at", sa.DateTime()))
    op.create_index(
        "ix_feedback_decided",
        "feedback",
        ["project_id", "reviewed_at", "created_at", "agent_id"],
        sqlite_where=DECIDED,
        postgresql_where=DECIDED,
    )


def downgrade() -> None:
    op.drop_index("ix_feedback_decided", "feedback")
    op.drop_column("documents", "text_changed_at")
    for name in triggers():
        run(f"DROP TRIGGER {name}" if on_sqlite() else f"DROP FUNCTION {name} CASCADE")
    counts = "count_tags", "answer_tags", "counted_answers", "uncounted_answers"
    for table in ("source_edits", "source_fixes", *counts):
        op.drop_table(table)
