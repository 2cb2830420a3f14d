"""Remember which digests and alerts each webhook has had"""

import sqlalchemy as sa
from alembic import op

revision = "0021"
down_revision = "0020"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "sent_notices",
        sa.Column(
            "webhook_id", ROW_ID, sa.ForeignKey("webhooks.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("event", sa.String(40), primary_key=True),
        sa.Column("key", sa.Text(), primary_key=True),
        sa.Column("sent_at", sa.DateTime(), nullable=False),
    )


def downgrade() -> None:
    op.execute("DELETE FROM webhook_deliveries WHERE event IN ('insights.digest', 'topic.alert')")
    op.drop_table("sent_notices")
