"""Tallies of votes by type and status."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import sqlalchemy as sa

from app.models.base import db
from app.models.feedback import IS_DISLIKE, IS_LIKE, IS_MARK, Feedback, Status

_BY_MESSAGE = (
    sa.select(
        Feedback.message_id,
        sa.func.count().filter(IS_LIKE),
        sa.func.count().filter(IS_DISLIKE),
        sa.func.count().filter(IS_MARK),
    )
    .where(Feedback.message_id.in_(sa.bindparam("ids")))
    .group_by(Feedback.message_id)
)


@dataclass
class Tally:
    """Users' votes by type, and reviewers' marks apart from them. The statuses count both."""

    positive: int = 0
    negative: int = 0
    marks: int = 0
    statuses: Counter[Status] = field(default_factory=Counter)

    @property
    def total(self) -> int:
        return self.positive + self.negative

    @property
    def satisfaction(self) -> float | None:
        """The share of positive votes. Dismissed ones count: the user felt what they felt."""
        return self.positive / self.total if self.total else None


def by_message(message_ids: Iterable[int | None]) -> dict[int | None, Tally]:
    rows = db.session.execute(_BY_MESSAGE, {"ids": list(message_ids)}).all()
    return {key: Tally(likes, dislikes, marks) for key, likes, dislikes, marks in rows}
