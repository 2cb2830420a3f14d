"""Add proposals, sign-off, and what the library says to each rated answer's question"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0024"
down_revision = "0023"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def required(name: str, kind: Any, default: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, server_default=default)


def new_columns() -> list[tuple[str, sa.Column[Any]]]:
    return [
        ("projects", required("require_sign_off", sa.Boolean(), sa.false())),
        ("projects", required("matched_version", sa.Integer(), "0")),
        ("golden_examples", sa.Column("author_id", ROW_ID)),
        ("golden_examples", sa.Column("assignee_id", ROW_ID)),
        ("golden_examples", sa.Column("item_key", ROW_ID)),
        ("golden_examples", sa.Column("replaces_id", ROW_ID)),
        ("golden_examples", required("retires", sa.Boolean(), sa.false())),
        ("golden_examples", sa.Column("note", sa.Text())),
    ]


def partial_index(name: str, table: str, columns: list[str], where: str) -> None:
    only = sa.text(where)
    op.create_index(f"ix_{table}_{name}", table, columns, sqlite_where=only, postgresql_where=only)


def belongs_to(column: str, table: str) -> sa.Column[Any]:
    key = sa.ForeignKey(f"{table}.id", name=f"fk_answer_matches_{column}", ondelete="CASCADE")
    return sa.Column(column, ROW_ID, key, nullable=False)


def upgrade() -> None:
    for table, column in new_columns():
        op.add_column(table, column)
    for name in ("item_key", "replaces_id"):
        partial_index(name, "golden_examples", [name], f"{name} IS NOT NULL")
    op.create_table(
        "answer_matches",
        belongs_to("message_id", "messages"),
        belongs_to("project_id", "projects"),
        sa.Column("example_id", ROW_ID),
        sa.Column("is_fixed", sa.Boolean(), nullable=False),
        sa.Column("urgency", sa.Double()),
        sa.Column("words", sa.LargeBinary()),
        sa.PrimaryKeyConstraint("message_id", name="pk_answer_matches"),
    )
    matched = ["project_id", "example_id", "is_fixed"]
    partial_index("matched", "answer_matches", matched, "example_id IS NOT NULL")
    partial_index("due", "answer_matches", ["project_id", "urgency"], "urgency IS NOT NULL")


def downgrade() -> None:
    op.drop_table("answer_matches")
    op.execute("DELETE FROM golden_examples WHERE state = 'draft' AND approval = 'human'")
    for name in ("item_key", "replaces_id"):
        op.drop_index(f"ix_golden_examples_{name}")
    for table, column in new_columns():
        op.drop_column(table, column.name)
