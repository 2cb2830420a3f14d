"""Loading answers and conversations by the ids that clients know them by, as plain values."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import sqlalchemy as sa

from app.database import bulk
from app.lib import text
from app.models.base import db
from app.models.chats import Conversation, Message, TextState
from app.models.feedback import Feedback
from app.models.projects import AnyProject
from app.retrieval.word_index import MESSAGE_WORDS
from app.services.chats.end_users import IDENTITY_COLUMNS, Identity


@dataclass(slots=True, eq=False)
class Chat:
    name: str
    # Zero until it is stored.
    id: int = 0
    recorded: bool = False
    owner: Identity | None = None
    # As it was loaded.
    owner_id: int = 0


@dataclass(slots=True, eq=False)
class Answer:
    name: str
    # Zero until it is stored.
    id: int = 0
    text_state: TextState = TextState.PLACEHOLDER
    question: str | None = None
    answer: str | None = None
    truncated: bool = False
    inferred: bool = False
    trace_id: str | None = None
    agent_id: str | None = None
    model: str | None = None
    sender_id: int | None = None
    has_votes: bool = False
    # Its words are in the index.
    is_indexed: bool = False
    chat: Chat | None = None


_CHAT = (
    *(Conversation.external_id, Conversation.id, Conversation.recorded, Conversation.owner_id),
    *IDENTITY_COLUMNS,
)
_ANSWER = (
    *(Message.external_id, Message.id, Message.text_state, Message.question, Message.answer),
    *(Message.truncated, Message.inferred, Message.trace_id),
    *(Message.agent_id, Message.model, Message.sender_id),
    sa.exists().where(Feedback.message_id == Message.id),
)
_CHATS = (
    sa.select(*_CHAT)
    .outerjoin(Conversation.owner)
    .where(Conversation.project_id == sa.bindparam("project"))
    .where(bulk.any_of(Conversation.external_id, "names"))
)


@cache
def _answers_query(_database: str) -> sa.Executable:
    """Builds the query once for each kind of database, whose word indexes differ."""
    return (
        sa.select(*_ANSWER, MESSAGE_WORDS.has_entry(Message.id), *_CHAT)
        .select_from(Message)
        .outerjoin(Message.conversation)
        .outerjoin(Conversation.owner)
        .where(Message.project_id == sa.bindparam("project"))
        .where(bulk.any_of(Message.external_id, "names"))
    )


def trusted_text(answer: Answer | Message) -> str | None:
    """Returns what may be offered or approved unread: an answer that is whole, and no guess."""
    if answer.text_state is not TextState.RECORDED or answer.truncated or answer.inferred:
        return None
    return text.usable_answer(answer.answer)


def _named(query: sa.Executable, project: AnyProject, names: Iterable[str | None]) -> Iterable[Any]:
    wanted = list(set(filter(None, names)))
    return bulk.fetch(query, project=project.id, names=wanted) if wanted else ()


def _chat(name: str, row_id: int, recorded: bool, owner_id: int | None, *owner: Any) -> Chat:
    return Chat(name, row_id, recorded, Identity(*owner) if owner_id else None, owner_id or 0)


def answers(project: AnyProject, names: Iterable[str | None]) -> dict[str, Answer]:
    found = {}
    for row in _named(_answers_query(db.engine.name), project, names):
        answer, chat = Answer(*row[: -len(_CHAT)]), row[-len(_CHAT) :]
        answer.chat = _chat(*chat) if chat[0] else None
        found[answer.name] = answer
    return found


def chats(project: AnyProject, names: Iterable[str | None]) -> dict[str, Chat]:
    return {row[0]: _chat(*row) for row in _named(_CHATS, project, names)}
