"""Changing and withdrawing a vote that is stored."""

from app.lib import text
from app.models.audit import Action
from app.models.base import db, utc_now
from app.models.feedback import Feedback, FeedbackType
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.review import auto_approval
from app.services.review import transitions as review_state
from app.services.votes import search_index as feedback_words


def withdraw(vote: Feedback) -> None:
    review_state.return_to_pending(vote)
    audit.record_on_vote(None, Action.VOTE_WITHDRAWN, vote, gone=True)
    db.session.delete(vote)


def amend(actor: Actor, vote: Feedback, feedback_type: FeedbackType, reason: str | None) -> None:
    """Change a vote on its voter's behalf, with the same effects as if they had."""
    flipped = replace(vote, feedback_type, reason, actor)
    vote.updated_at = utc_now()
    db.session.flush()
    feedback_words.index([vote])
    if flipped:
        auto_approval.consider(actor.project, [vote])


def replace(
    vote: Feedback, feedback_type: FeedbackType, reason: str | None, actor: Actor | None = None
) -> bool:
    """True for a flip, which reopens review."""
    vote.reason = text.none_if_blank(reason)
    if vote.feedback_type is feedback_type:
        return False
    review_state.return_to_pending(vote)
    vote.feedback_type = feedback_type
    audit.record_on_vote(actor, Action.VOTE_CHANGED, vote, to=feedback_type)
    return True
