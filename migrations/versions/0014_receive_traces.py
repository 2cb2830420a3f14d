"""Keep the traces and scores that other tools send"""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def parent(name: str, table: str, **options: bool) -> sa.Column[int]:
    key = sa.ForeignKey(f"{table}.id", ondelete="CASCADE")
    return sa.Column(name, ROW_ID, key, **({"nullable": False} | options))


def texts(*names: str, nullable: bool = True) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text(), nullable=nullable) for name in names]


def partial_index(name: str, table: str, column: str, where: str) -> None:
    only = sa.text(where)
    op.create_index(f"ix_{table}_{name}", table, [column], sqlite_where=only, postgresql_where=only)


def upgrade() -> None:
    op.create_table(
        "traces",
        sa.Column("id", ROW_ID, primary_key=True),
        parent("project_id", "projects"),
        *texts("trace_id", "protocol", nullable=False),
        sa.Column("received_at", sa.DateTime(), nullable=False),
        sa.Column("due_at", sa.DateTime()),
        *texts("user_id", "session_id", "skipped"),
        sa.Column("answer_ids", sa.JSON(), nullable=False),
        sa.Column("parts", sa.JSON(), nullable=False),
        sa.UniqueConstraint("project_id", "trace_id"),
    )
    op.create_table(
        "span_answers",
        parent("project_id", "projects", primary_key=True),
        sa.Column("span_id", sa.Text(), primary_key=True),
        parent("message_id", "messages", index=True),
    )
    op.create_table(
        "trace_scores",
        sa.Column("id", ROW_ID, primary_key=True),
        parent("project_id", "projects"),
        *texts("score_id", "name", nullable=False),
        sa.Column("received_at", sa.DateTime(), nullable=False),
        sa.Column("scored_at", sa.DateTime(), nullable=False),
        *texts("trace_id", "span_id", "session_id", "user_id", "identifier"),
        sa.Column("anonymous", sa.Boolean(), nullable=False),
        sa.Column("feedback_type", sa.String(40)),
        sa.Column("waiting", sa.Boolean(), nullable=False),
        parent("feedback_id", "feedback", nullable=True),
        *texts("skipped", "comment"),
        sa.UniqueConstraint("project_id", "score_id"),
    )
    op.create_table(
        "score_names",
        parent("project_id", "projects", primary_key=True),
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("is_thumb", sa.Boolean(), nullable=False),
    )
    for table in ("traces", "trace_scores"):
        op.create_index(f"ix_{table}_project_id_received_at", table, ["project_id", "received_at"])
    partial_index("due_at", "traces", "due_at", "due_at IS NOT NULL")
    for column in ("trace_id", "span_id", "feedback_id"):
        partial_index(column, "trace_scores", column, f"{column} IS NOT NULL")
    partial_index("waiting", "trace_scores", "project_id", "waiting")
    partial_index("unused", "trace_scores", "received_at", "feedback_id IS NULL")


def downgrade() -> None:
    for table in ("score_names", "trace_scores", "span_answers", "traces"):
        op.drop_table(table)
