"""Puts traced answers in chats. Many tools give several users the same session id."""

from collections.abc import Mapping, Sequence
from hashlib import sha256

import sqlalchemy as sa

from app.models.base import db
from app.models.chats import Message
from app.models.projects import Project
from app.services.chats import queries as chat_queries
from app.services.chats.messages import TracedMessage
from app.services.chats.queries import Answer, Chat

# What programs send where they have no session.
_NO_SESSION = {"default", "default-session", "none", "null", "undefined", "unknown", "anonymous"}


def own_chat(session_id: str, user_id: str | None) -> str:
    """Names the chat for a user's part of a session that is someone else's too."""
    digest = sha256(f"{session_id}\0{user_id or ''}".encode()).hexdigest()
    return f"{session_id[:200]}:{digest[:16]}"


def place(
    project: Project, messages: Sequence[TracedMessage], foreign: Mapping[str, Answer]
) -> None:
    """Sets each message's chat, so that nobody gains an answer that did not name them.

    `foreign` has the answers among them that another door or another trace has recorded.
    """
    chats = chat_queries.chats(project, (message.conversation_id for message in messages))
    for message in messages:
        session, user = message.conversation_id, message.identity
        if session and not user and session.casefold().replace("_", "-") in _NO_SESSION:
            session = None
        if (answer := foreign.get(message.id)) and answer.chat:
            # It stays where it is, unless that is not its user's chat.
            session = answer.chat.name
            chats.setdefault(session, answer.chat)
            user = user or answer.chat.owner
        if session:
            chat = chats.setdefault(session, Chat(session, owner=user))
            if chat.owner == user or (chat.owner is None and not _holds_others(chat, message)):
                # A chat with no row id is one to which this batch has added.
                chats[session] = Chat(session, owner=user)
            else:
                session = own_chat(session, message.user_id)
        message.conversation_id = session


def _holds_others(chat: Chat, message: TracedMessage) -> bool:
    """Whether the chat has an answer from another trace, which a new owner would gain."""
    if not chat.id:
        return True
    others = sa.exists().where(
        Message.conversation_id == chat.id,
        Message.external_id != message.id,
        Message.trace_id.is_distinct_from(message.trace_id),
    )
    return bool(db.session.scalar(sa.select(others)))
