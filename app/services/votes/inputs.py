"""A vote as it arrives through any route or file, and as its voter gets it back."""

from dataclasses import dataclass
from datetime import datetime
from typing import Self

from app.errors import Invalid
from app.lib import text
from app.models.feedback import Feedback, FeedbackType, Origin, Status
from app.models.projects import AnyProject
from app.services.chats.end_users import Identity, Voter


@dataclass(frozen=True, kw_only=True)
class VoteInput:
    voter: Voter | None
    feedback_type: FeedbackType
    origin: Origin
    reason: str | None = None
    # It says nothing about a reason, so the same thumb keeps the one that it has.
    keeps_reason: bool = False
    # With no message, the vote is on the whole conversation.
    message_id: str | None = None
    conversation_id: str | None = None

    # The text of a message that is not recorded yet.
    question: str | None = None
    answer: str | None = None
    # Accept an unknown message without its text, and join them when it is recorded.
    may_come_early: bool = False

    # It has no voter, and nobody vouches for it.
    anonymous: bool = False

    # For votes that were cast elsewhere first.
    public_id: str | None = None
    cast_at: datetime | None = None
    dismissed: bool = False
    may_auto_approve: bool = True

    @property
    def is_negative(self) -> bool:
        return self.feedback_type is FeedbackType.NEGATIVE

    @property
    def identity(self) -> Identity | None:
        return self.voter.identity if self.voter else None

    @property
    def brings_text(self) -> bool:
        return self.question is not None and self.answer is not None


@dataclass(frozen=True, kw_only=True)
class StoredVote:
    """Plain values, so that one thread can store a vote and another reply."""

    id: str
    message_id: str | None
    conversation_id: str | None
    user_id: str | None
    feedback_type: FeedbackType
    reason: str | None
    status: Status
    created_at: datetime
    updated_at: datetime
    reviewed_by: str | None = None
    reviewed_at: datetime | None = None

    @classmethod
    def of(cls, vote: Feedback) -> Self:
        return cls(
            id=vote.public_id,
            message_id=vote.message.external_id if vote.message else None,
            conversation_id=vote.conversation.external_id if vote.conversation else None,
            user_id=vote.voter.external_id if vote.voter else None,
            feedback_type=vote.feedback_type,
            reason=vote.reason,
            status=vote.status,
            created_at=vote.created_at,
            updated_at=vote.updated_at,
            reviewed_by=vote.reviewed_by,
            reviewed_at=vote.reviewed_at,
        )


def check_required_reason(project: AnyProject, given: VoteInput) -> None:
    negative = given.is_negative
    required = project.require_reason_negative if negative else project.require_reason_positive
    if required and not text.none_if_blank(given.reason):
        raise Invalid(f"A reason is required for {given.feedback_type} feedback")
