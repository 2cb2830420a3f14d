"""Votes as plain values, which the rules load by the thousand."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Self

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition
from app.models.feedback import Feedback, FeedbackType, Review, Status, key_of


@dataclass(slots=True, eq=False)
class VoteRow:
    id: int
    public_id: str
    message_id: int | None
    conversation_id: int | None
    voter_id: int | None
    feedback_type: FeedbackType
    anonymous: bool
    agent_id: str | None
    review: Review

    @classmethod
    def of(cls, vote: Feedback) -> Self:
        return cls.from_columns(*(getattr(vote, column.key) for column in COLUMNS))

    @classmethod
    def from_columns(cls, *values: Any) -> Self:
        own = len(COLUMNS) - len(Review._fields)
        return cls(*values[:own], Review._make(values[own:]))  # type: ignore[call-arg]

    @property
    def is_negative(self) -> bool:
        return self.feedback_type is FeedbackType.NEGATIVE

    @property
    def item_key(self) -> int:
        return key_of(self.id, self.message_id)

    @property
    def example_id(self) -> int | None:
        return self.review.golden_example_id


COLUMNS = (
    *(Feedback.id, Feedback.public_id, Feedback.message_id, Feedback.conversation_id),
    *(Feedback.voter_id, Feedback.feedback_type, Feedback.anonymous, Feedback.agent_id),
    *(getattr(Feedback, name) for name in Review._fields),
)


def query(*conditions: Condition) -> sa.Select[Any]:
    return sa.select(*COLUMNS).where(*conditions)


_WITH_IDS = query(bulk.any_of(Feedback.id, "ids"))
_BEHIND = query(bulk.any_of(Feedback.golden_example_id, "ids"))
_IN_THEIR_ROWS = query(
    bulk.any_of(Feedback.id, "ids")
    | (bulk.any_of(Feedback.message_id, "messages") & Feedback.status.in_(sa.bindparam("statuses")))
).order_by(Feedback.id)


def load(statement: sa.Executable, **values: Any) -> list[VoteRow]:
    """Takes a statement that `query` made."""
    return [VoteRow.from_columns(*row) for row in bulk.fetch(statement, **values)]


def with_ids(ids: Collection[int]) -> list[VoteRow]:
    return load(_WITH_IDS, ids=list(ids)) if ids else []


def behind(example_ids: Collection[int]) -> list[VoteRow]:
    return load(_BEHIND, ids=list(example_ids)) if example_ids else []


def row_of(votes: Sequence[Feedback]) -> list[VoteRow]:
    """These votes, and those on their answers that are undecided or were decided like the first.

    An answer is one row of the inbox, and whatever is done to the row is done to all of these.
    """
    statuses = list({Status.PENDING, Status.AUTO_APPROVED, votes[0].status})
    ids, messages = [vote.id for vote in votes], [vote.message_id or 0 for vote in votes]
    return load(_IN_THEIR_ROWS, ids=ids, messages=messages, statuses=statuses)
