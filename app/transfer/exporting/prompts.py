"""A question with the turns before it, as plain chat messages."""

from itertools import dropwhile, groupby
from operator import itemgetter

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.lib import text
from app.models.base import db
from app.models.chats import Message
from app.services.chats import transcripts

from .selection import Row

_MAX_NEIGHBOUR_TURNS = 40
_ROLES = {"system": "system", "developer": "system", "user": "user", "assistant": "assistant"}

_Other = aliased(Message)
_others = sa.exists().where(_Other.conversation_id == Message.conversation_id)
_follows_others = _others.where(
    sa.tuple_(_Other.created_at, _Other.id) < sa.tuple_(Message.created_at, Message.id)
)
# Where a bot sends histories, a message without one had nothing before it.
_unknown_history = _follows_others & ~_others.where(_Other.history.is_not(None))

RATED_PAIR = Message.question, Message.answer
COLUMNS = Message.history, sa.case((_unknown_history, Message.id)).label("later_message_id")


def of(row: Row) -> list[Row]:
    """Tool calls are left out, since a dataset would need the tools' definitions too."""
    turns = []
    for turn in row["history"] or _earlier_messages(row["later_message_id"]):
        role, content = _ROLES.get(turn["role"]), turn["content"]
        content = text.usable_answer(content) if role == "assistant" else content
        if role and content:
            turns.append({"role": role, "content": content})
    question = {"role": "user", "content": row["question"]}
    # Some bots end the history with the question itself.
    return turns if turns[-1:] == [question] else [*turns, question]


def alternating(row: Row) -> list[Row]:
    """Gemma's and Mistral's chat templates take only a user and an assistant in turn.

    So the bot's greeting is dropped, instructions open the user's first turn, and neighbours of one
    role, such as the words before and after a tool call, are joined.
    """
    turns = of(row)
    instructions = [turn | {"role": "user"} for turn in turns if turn["role"] == "system"]
    spoken = (turn for turn in turns if turn["role"] != "system")
    from_the_user_on = dropwhile(lambda turn: turn["role"] == "assistant", spoken)
    return [
        {"role": role, "content": "\n\n".join(turn["content"] for turn in run)}
        for role, run in groupby([*instructions, *from_the_user_on], itemgetter("role"))
    ]


def _earlier_messages(message_id: int | None) -> list[Row]:
    """Of the answers to a question that was asked again, only the last was continued."""
    message = db.session.get(Message, message_id) if message_id else None
    if message is None:
        return []
    turns = transcripts.turns_before(message, _MAX_NEIGHBOUR_TURNS)
    questions = [*(turn["content"] for turn in turns[::2]), message.question]
    return [t for i, t in enumerate(turns) if questions[i // 2] != questions[i // 2 + 1]]
