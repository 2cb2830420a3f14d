"""Keep examples' near-duplicates and source documents, and the details that a team allows"""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
EXAMPLES = "golden_examples"
INDEXES = {
    f"ix_{EXAMPLES}_unexamined": (["project_id", "id"], "approval = 'human' AND NOT examined"),
    f"ix_{EXAMPLES}_watched": (
        ["project_id"],
        "approval = 'human' AND (needs_context OR review_by IS NOT NULL)",
    ),
}


def key(name: str, table: str, index: bool = False) -> sa.Column[int]:
    parent = sa.ForeignKey(f"{table}.id", ondelete="CASCADE")
    return sa.Column(name, ROW_ID, parent, primary_key=True, index=index)


def upgrade() -> None:
    op.add_column(
        EXAMPLES, sa.Column("examined", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    for name, (columns, where) in INDEXES.items():
        only = sa.text(where)
        op.create_index(name, EXAMPLES, columns, sqlite_where=only, postgresql_where=only)
    op.create_table(
        "golden_similar_pairs",
        key("first_id", EXAMPLES),
        key("second_id", EXAMPLES, index=True),
        sa.Column("is_distinct", sa.Boolean(), nullable=False),
    )
    op.create_table(
        "golden_source_links",
        key("example_id", EXAMPLES),
        key("document_id", "documents", index=True),
    )
    op.create_table(
        "allowed_details",
        key("project_id", "projects"),
        sa.Column("digest", sa.Text(), primary_key=True),
        sa.Column("hint", sa.Text(), nullable=False),
    )


def downgrade() -> None:
    for table in ("allowed_details", "golden_source_links", "golden_similar_pairs"):
        op.drop_table(table)
    for name in INDEXES:
        op.drop_index(name)
    op.drop_column(EXAMPLES, "examined")
