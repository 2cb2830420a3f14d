"""Which golden examples the bot drew on for which answer."""

from sqlalchemy.orm import Mapped

from app.models.base import Base, belongs_to


class Use(Base):
    """Message.golden_example_ids in a form that can be joined. Unknown ids are left out."""

    __tablename__ = "golden_uses"

    example_id: Mapped[int] = belongs_to("golden_examples", primary_key=True)
    message_id: Mapped[int] = belongs_to("messages", primary_key=True, index=True)
