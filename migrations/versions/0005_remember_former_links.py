"""Remember former links to examples, a decision's cause, and an undo step's job"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TABLE = "golden_former_links"
LINKS = {
    "example_id": ("golden_examples", "CASCADE"),
    "voter_id": ("end_users", "SET NULL"),
    "conversation_id": ("conversations", "SET NULL"),
}
COLUMNS = {"feedback": "cause", "undo_steps": "job_id"}

# The audit log has an example's creation directly before the approval that it was made for.
RECOVER_LINKS = f"""
    INSERT INTO {TABLE} (example_id, voter_id, conversation_id)
    SELECT example.id, vote.voter_id, vote.conversation_id
    FROM audit_events AS created
    JOIN golden_examples AS example
        ON example.project_id = created.project_id AND example.public_id = created.subject
    JOIN audit_events AS resolved ON resolved.id = (
        SELECT min(id) FROM audit_events WHERE project_id = created.project_id AND id > created.id
    )
    JOIN feedback AS vote ON vote.id = resolved.feedback_id
    WHERE created.action = 'golden.created' AND resolved.action = 'feedback.resolved'
    AND NOT example.standalone AND example.message_id IS NULL AND vote.message_id IS NULL
    AND coalesce(vote.golden_example_id, 0) <> example.id"""


def upgrade() -> None:
    op.create_table(
        TABLE,
        sa.Column("id", ROW_ID, primary_key=True),
        *(
            sa.Column(
                name,
                ROW_ID,
                sa.ForeignKey(f"{table}.id", ondelete=on_delete),
                nullable=on_delete == "SET NULL",
                index=True,
            )
            for name, (table, on_delete) in LINKS.items()
        ),
    )
    for table, column in COLUMNS.items():
        op.add_column(table, sa.Column(column, sa.Text()))
    op.execute(RECOVER_LINKS)


def downgrade() -> None:
    # Not in a batch, which on SQLite rebuilds the table without its triggers.
    for table, column in COLUMNS.items():
        op.drop_column(table, column)
    op.drop_table(TABLE)
