"""What the embedding model made of the library's questions, and of recorded ones."""

from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import Base, PrimaryKey, belongs_to


class EmbeddingModel(Base):
    __tablename__ = "embedding_models"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[PrimaryKey]
    name: Mapped[str] = mapped_column(unique=True)
    failed_at: Mapped[datetime | None]
    error: Mapped[str | None]
    # Its vectors for the reference questions. Null until it has answered once.
    reference: Mapped[bytes | None] = mapped_column(deferred=True)


class QuestionVector(Base):
    __tablename__ = "question_vectors"

    id: Mapped[PrimaryKey]
    model_id: Mapped[int] = belongs_to("embedding_models")
    example_id: Mapped[int] = belongs_to("golden_examples", index=True)
    # Null for the example's own question.
    phrasing_id: Mapped[int | None] = belongs_to("golden_phrasings", index=True)
    vector: Mapped[bytes]


class MessageVector(Base):
    """The vectors of a recorded question. Its text stays in its message."""

    __tablename__ = "message_vectors"
    __table_args__ = (sa.Index(None, "project_id", "question_key"), {"info": {"derived": True}})

    message_id: Mapped[int] = belongs_to("messages", primary_key=True)
    project_id: Mapped[int] = belongs_to("projects")
    # It is equal for questions that differ only in case, spacing and end punctuation.
    question_key: Mapped[int] = mapped_column(sa.BigInteger)
    # The name of the embedder that was in use.
    model: Mapped[str]
    words: Mapped[bytes]
    # It is null for the built-in embedder, and for a text that the model refused.
    vector: Mapped[bytes | None]
