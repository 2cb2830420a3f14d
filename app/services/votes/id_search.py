"""Finds the votes that a search names by an id: their own, or their user's, answer's or chat's."""

import sqlalchemy as sa

from app.models.chats import Conversation, EndUser, Message
from app.models.feedback import Feedback


def votes_named(project_id: int, search: str) -> sa.CompoundSelect[int]:
    """Only a whole id counts, so that each part of the query is one look-up in an index."""
    name, votes = search.strip(), sa.select(Feedback.id)
    user, answer, chat = (
        sa.select(table.id).filter_by(project_id=project_id, external_id=name)
        for table in (EndUser, Message, Conversation)
    )
    return sa.union_all(
        votes.filter_by(project_id=project_id, public_id=name),
        votes.where(Feedback.voter_id.in_(user)),
        votes.where(Feedback.message_id.in_(answer)),
        votes.where(Feedback.message_id.in_(sa.select(Message.id).filter_by(trace_id=name))),
        votes.where(Feedback.conversation_id.in_(chat)),
    )
