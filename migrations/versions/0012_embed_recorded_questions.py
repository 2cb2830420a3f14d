"""Keep the vectors of recorded questions, and a language model's rewordings"""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def owner(table: str) -> sa.ForeignKey:
    return sa.ForeignKey(f"{table}.id", ondelete="CASCADE")


def upgrade() -> None:
    op.create_table(
        "message_vectors",
        sa.Column("message_id", ROW_ID, owner("messages"), primary_key=True),
        sa.Column("project_id", ROW_ID, owner("projects"), nullable=False),
        sa.Column("question_key", sa.BigInteger(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("words", sa.LargeBinary(), nullable=False),
        sa.Column("vector", sa.LargeBinary()),
        sa.Index(None, "project_id", "question_key"),
    )
    op.create_table(
        "rewordings",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("project_id", ROW_ID, owner("projects"), nullable=False),
        sa.Column("public_id", sa.Text(), nullable=False, unique=True),
        sa.Column("message_id", ROW_ID, owner("messages"), index=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("claimed", sa.Boolean(), nullable=False),
        sa.Column("question", sa.Text(), nullable=False),
        sa.Column("standalone", sa.Text()),
        sa.Column("phrasings", sa.JSON()),
        sa.Column("error", sa.Text()),
    )


def downgrade() -> None:
    op.drop_table("rewordings")
    op.drop_table("message_vectors")
