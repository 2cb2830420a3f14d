"""Link staff accounts to their identities at an OpenID Connect provider"""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "sso_identities",
        sa.Column("issuer", sa.Text(), primary_key=True),
        sa.Column("subject", sa.Text(), primary_key=True),
        sa.Column(
            "user_id", ROW_ID, sa.ForeignKey("staff_users.id", ondelete="CASCADE"), nullable=False
        ),
        sa.UniqueConstraint("user_id", "issuer"),
    )


def downgrade() -> None:
    op.drop_table("sso_identities")
