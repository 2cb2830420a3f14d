"""Recording what the bot said."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import sqlalchemy as sa
from pydantic import BaseModel, Field, model_validator

from app.errors import Conflict, GoldloopError
from app.lib.limits import Id, Label, Text
from app.lib.outcomes import attempt_each, unwrap
from app.lib.times import Moment
from app.models.base import db, new_public_id, utc_now
from app.models.chats import Conversation, Message, TextState
from app.models.feedback import Feedback
from app.models.new_rows import NewRows
from app.models.projects import Project
from app.services.chats import queries as lookup
from app.services.chats.end_users import Directory, Identity
from app.services.chats.history_schema import Turn
from app.services.golden import usage as uses
from app.services.votes import early_votes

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


@dataclass(frozen=True)
class Recorded:
    message: Message
    conversation: Conversation
    is_new: bool


def record(project: Project, given: MessageInput) -> Recorded:
    return unwrap(record_many(project, [given])[0])


def record_many(project: Project, inputs: Sequence[MessageInput]) -> list[Recorded | GoldloopError]:
    batch = _Batch(project, inputs)
    outcomes = attempt_each(batch.record, inputs)
    batch.new_rows.store()
    uses.record(project, batch.examples_used)
    early_votes.join(project, batch.arrived, batch.claimed)
    for message in batch.relabelled:
        its_votes = sa.update(Feedback).filter_by(message_id=message.id)
        db.session.execute(its_votes.values(agent_id=message.agent_id, model=message.model))
    return outcomes


class _Batch:
    def __init__(self, project: Project, inputs: Sequence[MessageInput]) -> None:
        self._project = project
        self._messages = lookup.messages(project, (given.id for given in inputs))
        self._conversations = lookup.conversations(project, (g.conversation_id for g in inputs))
        self.new_rows = NewRows()
        self._users = Directory(project, filter(None, (g.identity for g in inputs)), self.new_rows)
        self.arrived: list[Message] = []
        self.claimed: list[Conversation] = []
        self.relabelled: list[Message] = []
        self.examples_used: dict[Message, list[str]] = {}

    def record(self, given: MessageInput) -> Recorded:
        message = self._messages.get(given.id)
        is_new = message is None or message.text_state is not TextState.RECORDED
        history = [turn.stored() for turn in given.history] if given.history else None
        conversation = self._conversations.get(given.conversation_id or "")
        if message and not is_new:
            conversation = message.conversation
            _check_repeat(message, given, history)
        conversation = self._join(conversation, given)

        if message is None:
            message = self.new_rows.add(Message, project_id=self._project.id, external_id=given.id)
            self._messages[given.id] = message
        elif is_new:
            message.sender = None
            self.arrived.append(message)
        elif _relabels(message, given):
            self.relabelled.append(message)
        if is_new:
            message.conversation = conversation
            message.text_state = TextState.RECORDED
            message.created_at = given.created_at or utc_now()
        _fill(message, given, history)
        if given.golden_example_ids:
            self.examples_used[message] = given.golden_example_ids
        return Recorded(message, conversation, is_new)

    def _join(self, conversation: Conversation | None, given: MessageInput) -> Conversation:
        identity = given.identity
        if conversation is None:
            conversation = self.new_rows.add(
                Conversation,
                project_id=self._project.id,
                external_id=given.conversation_id or new_public_id(),
            )
            self._conversations[conversation.external_id] = conversation
        elif identity and conversation.owner not in (None, self._users.find(identity)):
            raise Conflict("user_id: the conversation belongs to another user")
        elif not conversation.recorded:
            self.claimed.append(conversation)
        conversation.recorded = True
        if identity:
            conversation.owner = self._users.find_or_add(identity)
        return conversation


def _check_repeat(message: Message, given: MessageInput, history: object) -> None:
    assert message.conversation
    if given.conversation_id not in (None, message.conversation.external_id):
        raise Conflict("conversation_id: the message was recorded in another conversation")
    same_text = (message.question, message.answer) == (given.question, given.answer)
    if same_text and (history is None or message.history in (None, history)):
        return
    its_votes = sa.select(Feedback.id).filter_by(message_id=message.id)
    if message.id and db.session.scalar(its_votes.limit(1)):
        raise Conflict(
            "id: this message has votes, so its text cannot change. Record the new text under "
            "a new id"
        )


def _relabels(message: Message, given: MessageInput) -> bool:
    labels = ((given.agent_id, message.agent_id), (given.model, message.model))
    return any(new and new != old for new, old in labels)


def _fill(message: Message, given: MessageInput, history: object) -> None:
    """A repeat may add details, and keeps those that it leaves out."""
    message.question, message.answer = given.question, given.answer
    sources = [{"text": s} if isinstance(s, str) else s for s in given.sources or ()]
    details = {
        "agent_id": given.agent_id,
        "model": given.model,
        "trace_id": given.trace_id,
        "history": history,
        "sources": sources,
        "golden_example_ids": given.golden_example_ids,
        "client_metadata": given.metadata,
    }
    for name, value in details.items():
        if value:
            setattr(message, name, value)
