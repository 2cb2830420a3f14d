"""Keep the vectors of examples, recorded questions and documents in one table"""

import sqlalchemy as sa
from alembic import op

revision = "0033"
down_revision = "0032"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
OWNERS = "example_id", "phrasing_id", "message_id", "document_id"


def owner(table: str) -> sa.ForeignKey:
    return sa.ForeignKey(f"{table}.id", ondelete="CASCADE")


def upgrade() -> None:
    op.create_table(
        "embeddings",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("project_id", ROW_ID, owner("projects")),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("example_id", ROW_ID, owner("golden_examples")),
        sa.Column("phrasing_id", ROW_ID, owner("golden_phrasings")),
        sa.Column("message_id", ROW_ID, owner("messages")),
        sa.Column("question_key", sa.BigInteger()),
        sa.Column("words", sa.LargeBinary()),
        sa.Column("document_id", ROW_ID, owner("documents")),
        sa.Column("start", sa.Integer()),
        sa.Column("end", sa.Integer()),
        sa.Column("headings", sa.JSON()),
        sa.Column("vector", sa.LargeBinary()),
        sa.Index(None, "project_id", "question_key"),
        sqlite_autoincrement=True,
    )
    for column in OWNERS:
        is_set = sa.text(f"{column} IS NOT NULL")
        name = f"ix_embeddings_{column}"
        op.create_index(name, "embeddings", [column], sqlite_where=is_set, postgresql_where=is_set)

    op.execute("""
        INSERT INTO embeddings (model, vector)
        SELECT name, reference FROM embedding_models WHERE reference IS NOT NULL
    """)
    op.execute("""
        INSERT INTO embeddings (project_id, model, example_id, phrasing_id, vector)
        SELECT e.project_id, m.name, v.example_id, v.phrasing_id, v.vector
        FROM question_vectors AS v
        JOIN golden_examples AS e ON e.id = v.example_id
        JOIN embedding_models AS m ON m.id = v.model_id
    """)
    op.execute("""
        INSERT INTO embeddings (project_id, model, message_id, question_key, words, vector)
        SELECT project_id, model, message_id, question_key, words, vector FROM message_vectors
    """)
    op.execute("""
        INSERT INTO embeddings (project_id, model, document_id, start, "end", headings, vector)
        SELECT d.project_id, d.indexed_with, d.id, p.start, p."end", p.headings, p.vector
        FROM passages AS p JOIN documents AS d ON d.id = p.document_id
        WHERE d.indexed_with IS NOT NULL ORDER BY p.id
    """)

    for table in ("question_vectors", "embedding_models", "message_vectors", "passages"):
        op.drop_table(table)
    op.drop_column("golden_examples", "embedded_with")
    op.drop_column("golden_examples", "embedding_failed_at")
    op.drop_column("documents", "index_failed_at")
    op.drop_column("documents", "index_error")


def downgrade() -> None:
    # With no `embedded_with`, the worker looks at each example again and finds its vectors there.
    op.add_column("golden_examples", sa.Column("embedded_with", ROW_ID))
    op.add_column("golden_examples", sa.Column("embedding_failed_at", sa.DateTime()))
    op.add_column("documents", sa.Column("index_failed_at", sa.DateTime()))
    op.add_column("documents", sa.Column("index_error", sa.Text()))
    op.create_table(
        "embedding_models",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("name", sa.Text(), nullable=False, unique=True),
        sa.Column("failed_at", sa.DateTime()),
        sa.Column("error", sa.Text()),
        sa.Column("reference", sa.LargeBinary()),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "question_vectors",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("model_id", ROW_ID, owner("embedding_models"), nullable=False),
        sa.Column("example_id", ROW_ID, owner("golden_examples"), nullable=False, index=True),
        sa.Column("phrasing_id", ROW_ID, owner("golden_phrasings"), index=True),
        sa.Column("vector", sa.LargeBinary(), nullable=False),
    )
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
        "passages",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("document_id", ROW_ID, owner("documents"), nullable=False, index=True),
        sa.Column("start", sa.Integer(), nullable=False),
        sa.Column("end", sa.Integer(), nullable=False),
        sa.Column("headings", sa.JSON(), nullable=False),
        sa.Column("vector", sa.LargeBinary(), nullable=False),
    )

    op.execute("""
        INSERT INTO embedding_models (name, reference)
        SELECT model, vector FROM embeddings WHERE project_id IS NULL
    """)
    op.execute("""
        INSERT INTO question_vectors (model_id, example_id, phrasing_id, vector)
        SELECT m.id, e.example_id, e.phrasing_id, e.vector
        FROM embeddings AS e JOIN embedding_models AS m ON m.name = e.model
        WHERE e.example_id IS NOT NULL
    """)
    op.execute("""
        INSERT INTO message_vectors (project_id, model, message_id, question_key, words, vector)
        SELECT project_id, model, message_id, question_key, words, vector
        FROM embeddings WHERE message_id IS NOT NULL
    """)
    op.execute("""
        INSERT INTO passages (document_id, start, "end", headings, vector)
        SELECT document_id, start, "end", headings, vector
        FROM embeddings WHERE document_id IS NOT NULL ORDER BY id
    """)
    op.drop_table("embeddings")
