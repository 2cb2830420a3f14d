"""Keep rewordings and source edits in one table of requests to the model"""

import sqlalchemy as sa
from alembic import op

revision = "0029"
down_revision = "0028"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
SHARED = "project_id, public_id, created_at, error"
# Each earlier table's kind, the column that an answer fills, and its own columns.
KINDS = {
    "rewordings": ("rewording", "phrasings", "message_id, question, standalone, phrasings"),
    "source_edits": ("source_edit", '"after"', 'tag, start, "before", "after"'),
}


def owner(table: str) -> sa.ForeignKey:
    return sa.ForeignKey(f"{table}.id", ondelete="CASCADE")


def shared_columns() -> list[sa.Column]:  # type: ignore[type-arg]
    return [
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("project_id", ROW_ID, owner("projects"), nullable=False),
        sa.Column("public_id", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("error", sa.Text()),
    ]


def upgrade() -> None:
    op.create_table(
        "model_requests",
        *shared_columns(),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("is_open", sa.Boolean(), nullable=False),
        sa.Column("message_id", ROW_ID, owner("messages"), index=True),
        sa.Column("question", sa.Text()),
        sa.Column("standalone", sa.Text()),
        sa.Column("phrasings", sa.JSON()),
        sa.Column("tag", sa.BigInteger()),
        sa.Column("start", sa.Integer()),
        sa.Column("before", sa.Text()),
        sa.Column("after", sa.Text()),
        sa.UniqueConstraint("public_id"),
        sqlite_autoincrement=True,
    )
    for table, (kind, answer, own) in KINDS.items():
        op.execute(
            f"INSERT INTO model_requests (kind, is_open, {SHARED}, {own}) "
            f"SELECT '{kind}', {answer} IS NULL AND error IS NULL, {SHARED}, {own} "
            f"FROM {table} ORDER BY id"
        )
        op.drop_table(table)


def downgrade() -> None:
    op.create_table(
        "rewordings",
        *shared_columns(),
        sa.Column("claimed", sa.Boolean(), nullable=False),
        sa.Column("message_id", ROW_ID, owner("messages"), index=True),
        sa.Column("question", sa.Text(), nullable=False),
        sa.Column("standalone", sa.Text()),
        sa.Column("phrasings", sa.JSON()),
        sa.UniqueConstraint("public_id"),
    )
    op.create_table(
        "source_edits",
        *shared_columns(),
        sa.Column("claimed", sa.Boolean(), nullable=False),
        sa.Column("tag", sa.BigInteger(), nullable=False),
        sa.Column("start", sa.Integer(), nullable=False),
        sa.Column("before", sa.Text(), nullable=False),
        sa.Column("after", sa.Text()),
        sa.UniqueConstraint("project_id", "tag"),
    )
    for table, (kind, _, own) in KINDS.items():
        op.execute(
            f"INSERT INTO {table} (claimed, {SHARED}, {own}) "
            f"SELECT NOT is_open, {SHARED}, {own} FROM model_requests WHERE kind = '{kind}'"
        )
    op.drop_table("model_requests")
