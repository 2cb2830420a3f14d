"""Recording what the bot said."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel, Field, model_validator

from app.database import bulk
from app.errors import Conflict
from app.lib.limits import Id, Label, Text
from app.lib.times import Moment
from app.models.base import new_public_id, utc_now
from app.models.chats import Conversation, Message, TextState
from app.models.projects import AnyProject, Project
from app.services.chats import end_users
from app.services.chats import queries as chat_queries
from app.services.chats.end_users import Identity
from app.services.chats.history_schema import Turn
from app.services.chats.queries import Answer, Chat

Named = TypeVar("Named", Chat, Answer)

_DETAILS = "trace_id", "history", "sources", "golden_example_ids", "client_metadata"
_HISTORIES = sa.select(Message.id, Message.history).where(bulk.any_of(Message.id, "ids"))
# An error for each of a million faulty items would fill the memory.
_FAIL_FAST = Field(fail_fast=True)


class MessageInput(BaseModel):
    id: Id
    question: Text
    answer: Text
    conversation_id: Id | None = None
    user_id: Id | None = Field(None, description="Makes the conversation this user's own.")
    user_email: Label | None = None
    device_id: Label | None = Field(None, description="Marks the user as a guest.")
    agent_id: Label | None = None
    model: Label | None = None
    trace_id: Label | None = None
    history: Annotated[list[Turn], _FAIL_FAST] | None = Field(
        None, description="The turns before the question."
    )
    sources: Annotated[list[dict[str, Any] | str], _FAIL_FAST] | None = Field(
        None, description="What the bot drew on: texts, or objects with title, url and text."
    )
    golden_example_ids: list[Id] | None = Field(None, max_length=100)
    metadata: dict[str, Any] | None = None
    created_at: Moment | None = None

    @model_validator(mode="after")
    def _device_needs_a_user(self) -> "MessageInput":
        if self.device_id and not self.user_id:
            raise ValueError("user_id: required with device_id")
        return self

    @property
    def identity(self) -> Identity | None:
        return Identity.of(self.user_id, self.device_id, self.user_email) if self.user_id else None


class TracedMessage(MessageInput):
    """An answer from a trace, whose later parts may add to it and move it to its user's chat."""

    # Its text was chosen between rivals, on weak evidence.
    inferred: bool = False


@dataclass(frozen=True)
class Recorded:
    answer: Answer
    chat: Chat
    is_new: bool


class MessageBatch:
    """Checks each input against what is stored and the inputs before it, then stores them all."""

    def __init__(self, project: AnyProject, inputs: Sequence[MessageInput]) -> None:
        self._project = project
        self._answers = chat_queries.answers(project, (given.id for given in inputs))
        self._chats = chat_queries.chats(project, (given.conversation_id for given in inputs))
        for answer in self._answers.values():
            if answer.chat:
                answer.chat = self._chats.setdefault(answer.chat.name, answer.chat)
        self._histories = _histories([a.id for a in self._answers.values() if a.has_votes])
        self._owners: list[Identity] = []
        self._changed_chats: dict[Chat, None] = {}
        self._details: dict[Answer, dict[str, Any]] = {}
        # The answers that were already stored, each as it was.
        self.earlier: dict[Answer, Answer] = {}
        # The stored conversations that have got an owner.
        self.claimed: list[Chat] = []

    def is_new(self, given: MessageInput) -> bool:
        """Whether adding it changes no stored answer, and gives no stored chat its owner."""
        chat = self._chats.get(given.conversation_id or "")
        claims = chat and chat.id and given.identity and not chat.owner
        return not (claims or given.id in self._answers)

    def add(self, given: MessageInput) -> Recorded:
        answer = self._answers.get(given.id) or Answer(given.id)
        is_new = answer.text_state is not TextState.RECORDED
        details = _details(given)
        if not is_new:
            history = None if isinstance(given, TracedMessage) else details.get("history")
            self._check_text(answer, given, history)
        chat = self._join(self._chat_for(answer, given), given.identity)

        if answer.id:
            self.earlier.setdefault(answer, replace(answer))
        if is_new:
            details["created_at"] = given.created_at or utc_now()
        if is_new or chat.owner:
            answer.sender_id = None
        answer.truncated = answer.truncated and answer.answer == given.answer
        answer.inferred = isinstance(given, TracedMessage) and given.inferred
        answer.text_state, answer.chat = TextState.RECORDED, chat
        if (answer.question, answer.answer) != (given.question, given.answer):
            answer.question, answer.answer, answer.is_indexed = given.question, given.answer, False
        answer.agent_id, answer.model = (
            given.agent_id or answer.agent_id,
            given.model or answer.model,
        )
        self._answers[given.id] = answer
        self._details.setdefault(answer, {}).update(details)
        return Recorded(answer, chat, is_new)

    def _check_text(self, answer: Answer, given: MessageInput, history: object) -> None:
        """Text that has votes may only grow, as that of a streamed answer does."""
        if not answer.has_votes:
            return
        old = answer.answer or ""
        start = old.removesuffix("...").removesuffix("…") if answer.truncated else old
        continues = given.question == answer.question and given.answer.startswith(start)
        if not continues or (history and self._histories[answer.id] not in (None, history)):
            raise Conflict(
                "id: this message has votes, so its text cannot change. Record the new text under "
                "a new id"
            )

    def _chat_for(self, answer: Answer, given: MessageInput) -> Chat:
        name = given.conversation_id
        if answer.chat and name in (None, answer.chat.name):
            return answer.chat
        # Text that came with a vote was put in a conversation that nobody named.
        is_fixed = answer.chat and (answer.sender_id is None or answer.chat.owner)
        if is_fixed and not isinstance(given, TracedMessage):
            raise Conflict("conversation_id: the message was recorded in another conversation")
        return self._chats.get(name or "") or Chat(name or new_public_id())

    def _join(self, chat: Chat, owner: Identity | None) -> Chat:
        if owner and chat.owner not in (None, owner):
            raise Conflict("user_id: the conversation belongs to another user")
        gets_owner = owner is not None and chat.owner is None
        if gets_owner and chat.id:
            self.claimed.append(chat)
        if gets_owner or not chat.recorded:
            self._changed_chats[chat] = None
        if owner and (gets_owner or owner.email):
            self._owners.append(owner)
        chat.recorded, chat.owner = True, owner or chat.owner
        self._chats[chat.name] = chat
        return chat

    def store(self) -> None:
        user_ids = end_users.store(self._project, self._owners)
        chats = {
            chat: {"recorded": True, "owner_id": user_ids[chat.owner] if chat.owner else None}
            for chat in self._changed_chats
        }
        _save(self._project, Conversation, chats)
        blank = dict.fromkeys(_DETAILS)
        answers = {
            answer: _columns(answer) | (details if answer.id else blank | details)
            for answer, details in self._details.items()
        }
        _save(self._project, Message, answers)

    def examples_used(self) -> dict[int, list[str]]:
        named = ((a.id, details.get("golden_example_ids")) for a, details in self._details.items())
        return {message_id: ids for message_id, ids in named if ids}


def set_owners(project: Project, owners: Mapping[str, Identity]) -> list[int]:
    """Takes owners by conversation, and returns the ids of the conversations that had none."""
    stored = chat_queries.chats(project, owners)
    named = (stored.get(name) or Chat(name) for name in owners)
    unowned = {chat: owners[chat.name] for chat in named if chat.owner is None}
    user_ids = end_users.store(project, unowned.values())
    rows = {c: {"recorded": True, "owner_id": user_ids[owner]} for c, owner in unowned.items()}
    _save(project, Conversation, rows)
    return [chat.id for chat in unowned]


def save_unrecorded(
    project: Project, answers: Iterable[Answer], chats: Iterable[Chat] = ()
) -> None:
    """Stores the answers and conversations that only votes or signals have named so far."""
    _save(project, Conversation, {chat: {} for chat in chats})
    _save(project, Message, {answer: _columns(answer) for answer in answers})


def _save(
    project: AnyProject, model: type[Conversation | Message], rows: Mapping[Named, dict[str, Any]]
) -> None:
    bulk.update(model, [{"id": row.id} | columns for row, columns in rows.items() if row.id])
    new = [row for row in rows if not row.id]
    inserted = [{"project_id": project.id, "external_id": row.name} | rows[row] for row in new]
    ids = bulk.insert(model, inserted, "external_id")
    for row in new:
        row.id = ids[row.name]


def _columns(answer: Answer) -> dict[str, Any]:
    names = (
        "text_state",
        "question",
        "answer",
        "truncated",
        "inferred",
        "agent_id",
        "model",
        "sender_id",
    )
    conversation_id = answer.chat.id if answer.chat else None
    return {name: getattr(answer, name) for name in names} | {"conversation_id": conversation_id}


def _details(given: MessageInput) -> dict[str, Any]:
    """Only those that are given, because a repeat keeps the details that it leaves out."""
    history = [turn.stored() for turn in given.history or ()]
    sources = [{"text": s} if isinstance(s, str) else s for s in given.sources or ()]
    values = given.trace_id, history, sources, given.golden_example_ids, given.metadata
    return {name: value for name, value in zip(_DETAILS, values, strict=True) if value}


def _histories(ids: Sequence[int]) -> dict[int, object]:
    return dict(bulk.fetch(_HISTORIES, ids=ids)) if ids else {}
