import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import Base, Json, PrimaryKey, PublicId, Timestamp, belongs_to


class Rewording(Base):
    """A request to the language model for other ways to ask a question. It is kept for minutes."""

    __tablename__ = "rewordings"
    __table_args__ = (sa.UniqueConstraint("public_id"), {"info": {"derived": True}})

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    public_id: Mapped[PublicId]
    # The answer whose earlier turns the question may lean on.
    message_id: Mapped[int | None] = belongs_to("messages", index=True)
    created_at: Mapped[Timestamp]
    claimed: Mapped[bool] = mapped_column(default=False)
    question: Mapped[str]
    standalone: Mapped[str | None]
    phrasings: Mapped[list[str] | None] = mapped_column(Json)
    error: Mapped[str | None]

    @property
    def is_open(self) -> bool:
        return self.phrasings is None and self.error is None
