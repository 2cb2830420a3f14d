"""The conversation around an answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.models.base import UtcDateTime, db
from app.models.chats import Message
from app.models.feedback import Feedback

ChatTurn = dict[str, Any]

# The id keeps the order of answers that share a timestamp.
_PLACE = sa.tuple_(Message.created_at, Message.id)
_HERE = sa.tuple_(sa.bindparam("at", type_=UtcDateTime), sa.bindparam("id"))
_IN_CHAT = (
    sa.select(Message).filter_by(conversation_id=sa.bindparam("chat")).limit(sa.bindparam("limit"))
)
_LATER = _IN_CHAT.where(_PLACE > _HERE).order_by(Message.created_at, Message.id)
_EARLIER = _IN_CHAT.where(_PLACE < _HERE).order_by(Message.created_at.desc(), Message.id.desc())


@dataclass(frozen=True)
class Transcript:
    """OpenAI chat messages on either side of the rated pair, and whether more were left out."""

    before: list[ChatTurn]
    after: list[ChatTurn]
    more_before: bool
    more_after: bool


@dataclass(frozen=True)
class RecordedChat:
    """A stretch of a chat's answers, oldest first, and whether more were left out."""

    messages: Sequence[Message]
    more_before: bool
    more_after: bool

    @property
    def opening(self) -> list[ChatTurn]:
        """The turns before the first recorded answer, which only its history tells of."""
        return [] if self.more_before else self.messages[0].history or []


def chat_around(message: Message, reach: int) -> RecordedChat:
    before, after = (_beside(message, reach + 1, later=later) for later in (False, True))
    shown = [*before[-reach:], message, *after[:reach]]
    return RecordedChat(shown, len(before) > reach, len(after) > reach)


def around(vote: Feedback, turns: int) -> Transcript:
    """For a vote on a whole conversation, `before` is the end of that conversation."""
    message = vote.message
    before = turns_before(message, turns + 1) if message else _ending(vote, turns + 1)
    after = _neighbours(message, turns + 1, later=True) if message else []
    return Transcript(before[-turns:], after[:turns], len(before) > turns, len(after) > turns)


def turns_before(message: Message, turns: int) -> list[ChatTurn]:
    """What the bot was given, if it said; else the conversation's earlier messages."""
    return (message.history or _neighbours(message, turns, later=False))[-turns:]


def _pair(message: Message) -> list[ChatTurn]:
    return [
        {"role": "user", "content": message.question or ""},
        {"role": "assistant", "content": message.answer or ""},
    ]


def _neighbours(message: Message, turns: int, *, later: bool) -> list[ChatTurn]:
    others = _beside(message, (turns + 1) // 2, later=later)
    return [turn for other in others for turn in _pair(other)]


def _beside(message: Message, limit: int, *, later: bool) -> Sequence[Message]:
    if message.conversation_id is None:
        return []
    place = {"chat": message.conversation_id, "at": message.created_at, "id": message.id}
    found = db.session.scalars(_LATER if later else _EARLIER, place | {"limit": limit}).all()
    return found if later else found[::-1]


def _ending(vote: Feedback, turns: int) -> list[ChatTurn]:
    query = sa.select(Message).filter_by(conversation_id=vote.conversation_id)
    last = db.session.scalar(query.order_by(Message.created_at.desc(), Message.id.desc()).limit(1))
    return turns_before(last, turns) + _pair(last) if last else []
