"""What an embedding model made of a text. The text itself stays with its owner."""

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import Base, PrimaryKey, belongs_to, sparse_index

_OWNERS = "example_id", "phrasing_id", "message_id", "document_id"


class Embedding(Base):
    """A vector, which is deleted with its owner: an example, a message or a document.

    Each model also has one row with no project and no owner. It holds the model's vectors for the
    reference questions, end to end.
    """

    __tablename__ = "embeddings"
    __table_args__ = (
        sa.Index(None, "project_id", "question_key"),
        *(sparse_index("embeddings", owner) for owner in _OWNERS),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int | None] = belongs_to("projects")
    # The embedder's name.
    model: Mapped[str]

    # An approved example's own question, or with both ids one of its phrasings.
    example_id: Mapped[int | None] = belongs_to("golden_examples")
    phrasing_id: Mapped[int | None] = belongs_to("golden_phrasings")

    # A recorded question.
    message_id: Mapped[int | None] = belongs_to("messages")
    # It is equal for questions that differ only in case, spacing and end punctuation.
    question_key: Mapped[int | None] = mapped_column(sa.BigInteger)
    # A short vector of its words, which needs no model.
    words: Mapped[bytes | None]

    # A passage of a document, by character offsets.
    document_id: Mapped[int | None] = belongs_to("documents")
    start: Mapped[int | None]
    end: Mapped[int | None]
    headings: Mapped[list[str] | None]

    # A recorded question has none from the built-in embedder, or if the model refused it.
    vector: Mapped[bytes | None]
