"""Votes and signals that came before the backend recorded their message or conversation."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.models.audit import Action
from app.models.base import db
from app.models.chats import Conversation, Message
from app.models.feedback import Feedback, Signal
from app.models.projects import Project
from app.services.projects import audit
from app.services.review import auto_approval
from app.services.votes import search_index as feedback_words


def join(
    project: Project, messages: Sequence[Message], conversations: Sequence[Conversation]
) -> None:
    """Now that the owner is known, drop others' votes and auto-approve the rest."""
    for conversation in conversations:
        whole = sa.select(Feedback).filter_by(conversation_id=conversation.id, message_id=None)
        _keep_rightful(db.session.scalars(whole).all(), conversation)

    kept: list[Feedback] = []
    for message in messages:
        assert message.conversation
        votes = db.session.scalars(sa.select(Feedback).filter_by(message_id=message.id)).all()
        for vote in _keep_rightful(votes, message.conversation):
            vote.conversation = message.conversation
            vote.agent_id, vote.model = message.agent_id, message.model
            kept.append(vote)
        if owner_id := message.conversation.owner_id:
            others = Signal.message_id == message.id, Signal.user_id != owner_id
            db.session.execute(sa.delete(Signal).where(*others))
    if kept:
        db.session.flush()
        feedback_words.index(kept)
        auto_approval.consider(project, kept)


def _keep_rightful(votes: Sequence[Feedback], conversation: Conversation) -> list[Feedback]:
    kept = []
    for vote in votes:
        if conversation.owner_id is None or vote.voter_id is None:
            kept.append(vote)
        elif vote.voter_id == conversation.owner_id:
            # The backend has now vouched for this guest.
            vote.anonymous = False
            kept.append(vote)
        else:
            audit.record_on_vote(None, Action.VOTE_DROPPED, vote, gone=True)
            db.session.delete(vote)
    return kept
