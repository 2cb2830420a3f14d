"""Add the table of work that waits for a job worker"""

import sqlalchemy as sa
from alembic import op

revision = "0025"
down_revision = "0024"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "todos",
        sa.Column("task", sa.String(40), primary_key=True),
        sa.Column("project_id", ROW_ID, primary_key=True),
        sa.Column("subject", sa.BigInteger(), primary_key=True),
        sa.Column("lease", sa.Text()),
        sa.Column("leased_until", sa.DateTime()),
        sqlite_with_rowid=False,
    )


def downgrade() -> None:
    op.drop_table("todos")
