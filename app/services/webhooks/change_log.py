"""What one operation has done to votes and examples. Webhooks and undo both read it."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from app.models.feedback import FeedbackType, Review
from app.models.golden import Approval, State


class DeletedVote(NamedTuple):
    id: int
    public_id: str
    agent_id: str | None
    feedback_type: FeedbackType


class DeletedExample(NamedTuple):
    id: int
    public_id: str
    agent_id: str | None
    approval: Approval
    state: State
    # With these, undo makes an auto example again as it was.
    message_id: int | None
    version: int
    created_at: datetime
    time_sensitive: bool


class HandOver(NamedTuple):
    """An item, a proposal or both were given to a colleague, or with no `to` to any."""

    vote_id: int | None
    proposal_id: int | None
    by: str
    to: str | None
    note: str | None


class Loss(NamedTuple):
    """An example had to leave a phrasing to another."""

    loser_id: int
    winner_id: int
    phrasing: str
    superseded: bool


@dataclass
class ChangeLog:
    created_votes: set[int] = field(default_factory=set)
    # Their type or reason changed. The flipped ones are among them.
    edited_votes: set[int] = field(default_factory=set)
    flipped_votes: set[int] = field(default_factory=set)
    reviews_before: dict[int, Review] = field(default_factory=dict)
    deleted_votes: list[DeletedVote] = field(default_factory=list)

    created_examples: set[int] = field(default_factory=set)
    # The version that each edited or flagged example had before.
    versions_before: dict[int, int] = field(default_factory=dict)
    deleted_examples: list[DeletedExample] = field(default_factory=list)
    # Auto examples that were superseded or came back. Undo leaves these to the rule.
    reranked_examples: set[int] = field(default_factory=set)
    losses: list[Loss] = field(default_factory=list)

    hand_overs: list[HandOver] = field(default_factory=list)
    # Deleted proposals, each with all that undo needs to store it again.
    dropped_proposals: list[dict[str, Any]] = field(default_factory=list)
