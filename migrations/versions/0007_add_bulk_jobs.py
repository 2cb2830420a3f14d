"""Add the jobs that act on all votes that match a filter"""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def belongs_to(name: str, table: str, **options: bool) -> sa.Column[int]:
    return sa.Column(name, ROW_ID, sa.ForeignKey(f"{table}.id", ondelete="CASCADE"), **options)


def upgrade() -> None:
    op.create_table(
        "bulk_jobs",
        sa.Column("id", ROW_ID, primary_key=True),
        belongs_to("project_id", "projects", nullable=False),
        sa.Column("public_id", sa.Text(), nullable=False),
        belongs_to("user_id", "staff_users", nullable=False, index=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("action", sa.String(40), nullable=False),
        belongs_to("assignee_id", "staff_users"),
        sa.Column("cause", sa.Text()),
        sa.Column("state", sa.String(40), nullable=False),
        sa.Column("closed", sa.Boolean(), nullable=False),
        *(
            sa.Column(name, sa.Integer(), nullable=False)
            for name in ("total", "seen", "changed", "undone", "kept")
        ),
        sa.Column("refusals", sa.JSON(), nullable=False),
        sa.Column("error", sa.Text()),
        sa.Column("vote_ids", sa.LargeBinary(), nullable=False),
    )


def downgrade() -> None:
    op.drop_table("bulk_jobs")
