"""Add the team's notes on answers, and each project's list of causes"""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
PARENTS = {"project_id": "projects", "message_id": "messages", "feedback_id": "feedback"}


def upgrade() -> None:
    op.create_table(
        "team_notes",
        sa.Column("id", ROW_ID, primary_key=True),
        *(
            sa.Column(
                name,
                ROW_ID,
                sa.ForeignKey(f"{table}.id", ondelete="CASCADE"),
                nullable=name != "project_id",
                index=True,
            )
            for name, table in PARENTS.items()
        ),
        sa.Column("public_id", sa.Text(), nullable=False),
        sa.Column("author", sa.Text()),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
    )
    op.add_column("projects", sa.Column("causes", sa.JSON()))
    given = sa.text("cause IS NOT NULL")
    op.create_index(
        "ix_feedback_cause", "feedback", ["cause"], sqlite_where=given, postgresql_where=given
    )


def downgrade() -> None:
    op.drop_index("ix_feedback_cause", "feedback")
    op.drop_column("projects", "causes")
    op.drop_table("team_notes")
