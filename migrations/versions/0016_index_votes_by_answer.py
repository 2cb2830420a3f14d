"""Index each answer's votes by status, type and time"""

from alembic import op

revision = "0016"
down_revision = "0015"

NAME = "ix_feedback_by_answer"


def upgrade() -> None:
    op.create_index(NAME, "feedback", ["message_id", "status", "feedback_type", "created_at"])


def downgrade() -> None:
    op.drop_index(NAME, "feedback")
