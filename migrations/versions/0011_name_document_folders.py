"""Remember the folder that a document was imported under, and what an import replaced"""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

COUNTS = ("replaced", "removed")


def upgrade() -> None:
    op.add_column("documents", sa.Column("folder", sa.Text()))
    for name in COUNTS:
        op.add_column("imports", sa.Column(name, sa.Integer(), nullable=False, server_default="0"))


def downgrade() -> None:
    op.drop_column("documents", "folder")
    for name in COUNTS:
        op.drop_column("imports", name)
