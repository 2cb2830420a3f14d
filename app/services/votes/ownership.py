"""Who may vote on what."""

from collections.abc import Collection
from dataclasses import replace

import sqlalchemy as sa

from app.database import bulk
from app.errors import NotFound
from app.models.audit import Action
from app.models.base import db
from app.models.chats import Conversation, Message
from app.models.feedback import Feedback, Signal
from app.models.projects import Project
from app.services.chats.end_users import Proof, Voter
from app.services.chats.queries import Chat
from app.services.review import transitions, vote_rows
from app.services.review.vote_rows import VoteRow


class NotYours(NotFound):
    """Someone else's chat. Most contracts do not let on that it exists."""


def check(voter: Voter | None, chat: Chat | None, what: str = "Message") -> bool:
    """Refuses a voter who has no say on the chat, and else tells whether they are anonymous.

    A vote with no voter comes from the team.
    """
    if voter is None:
        return False
    if chat and chat.owner:
        if voter.identity != chat.owner:
            raise NotYours(f"{what} not found")
        return False
    if voter.proof is Proof.HEADERS:
        refusal = NotYours if chat and chat.recorded else NotFound
        raise refusal(f"{what} not found")
    return voter.proof is Proof.HEADERS_FROM_ALLOWED_ORIGIN


def enforce(project: Project, chat_ids: Collection[int]) -> list[VoteRow]:
    """Applies the same rule to what was sent before these chats' owners were known.

    It drops strangers' votes and signals, and returns the owners' votes that were anonymous.
    """
    if not chat_ids:
        return []
    owned = bulk.any_of(Conversation.id, chat_ids), Conversation.owner_id.is_not(None)
    votes = vote_rows.query(*owned).join(Feedback.conversation)
    strangers = vote_rows.load(votes.where(Feedback.voter_id != Conversation.owner_id))
    transitions.delete_votes(project, strangers, Action.VOTE_DROPPED)
    signals = sa.select(Signal.id).join(Signal.message).join(Message.conversation)
    theirs = signals.where(*owned, Signal.user_id != Conversation.owner_id).correlate(None)
    db.session.execute(sa.delete(Signal).where(Signal.id.in_(theirs)))

    vouched_for = vote_rows.load(votes.where(Feedback.anonymous, Feedback.voter_id.is_not(None)))
    bulk.update(Feedback, [{"id": vote.id, "anonymous": False} for vote in vouched_for])
    return [replace(vote, anonymous=False) for vote in vouched_for]
