"""Drop the columns with which each kind of work kept its own lease

Work that was open stays open in its own row, and has no lease now, as after a worker's crash.
"""

import sqlalchemy as sa
from alembic import op

revision = "0028"
down_revision = "0027"

TIMES = {
    "check_runs": "leased_until",
    "check_cases": "judging_until",
    "suggestions": "heartbeat_at",
    "imports": "worker_seen_at",
}
JUDGING = sa.text("judging_until IS NOT NULL")


def upgrade() -> None:
    op.drop_index("ix_check_cases_judging_until", "check_cases")
    for table, column in TIMES.items():
        op.drop_column(table, column)
    op.drop_column("open_webui_connections", "claim")
    op.execute("ALTER TABLE webhooks RENAME COLUMN busy_until TO rests_until")


def downgrade() -> None:
    op.execute("ALTER TABLE webhooks RENAME COLUMN rests_until TO busy_until")
    claim = sa.Column("claim", sa.Text(), nullable=False, server_default="")
    op.add_column("open_webui_connections", claim)
    for table, column in TIMES.items():
        op.add_column(table, sa.Column(column, sa.DateTime()))
    op.create_index(
        "ix_check_cases_judging_until",
        "check_cases",
        ["judging_until"],
        sqlite_where=JUDGING,
        postgresql_where=JUDGING,
    )
