"""Decides under which id a turn is recorded, so that no text with a vote is ever replaced."""

from collections.abc import Iterable
from hashlib import sha256
from typing import TypedDict

import sqlalchemy as sa

from app.lib import text
from app.models.base import db
from app.models.chats import Message, TextState
from app.models.projects import Project
from app.services.chats import queries as chat_queries
from app.services.chats.messages import TracedMessage
from app.services.chats.queries import Answer
from app.services.traces.assembly import Assembled


class Known(TypedDict):
    """What a trace remembers of an answer that it has recorded."""

    id: str
    # Equal while the turn's text, details and spans are.
    digest: str
    # The trace made the answer, which no other door had recorded before.
    is_own: bool
    # The bot chose the id, with `message_id`.
    is_named: bool


class AnswerIds:
    """Loads all the answers that a batch of turns may name, and hands each id out once."""

    def __init__(self, project: Project, turns: Iterable[tuple[Assembled, Known | None]]) -> None:
        names: list[str] = []
        for turn, known in turns:
            names += _possible_ids(turn)
            names += [known["id"]] if known else []
        self.stored = chat_queries.answers(project, names)
        # Those of them that a turn has joined, though its trace did not make them.
        self.foreign: dict[str, Answer] = {}
        self._handed_out: set[str] = set()

    def message(self, turn: Assembled, known: Known | None, held: set[str]) -> TracedMessage:
        """Returns the turn's message under its id. `held` has the ids of the trace's answers."""
        name = self._choose(turn, known, held)
        self._handed_out.add(name)
        changes: dict[str, object] = {"id": name}
        stored = self.stored.get(name)
        if stored and stored.text_state is TextState.RECORDED:
            is_own = (
                known is not None and known["is_own"] and self.stored.get(known["id"]) is stored
            )
            if not is_own:
                self.foreign[name] = stored
            if _is_the_same(stored, turn.message):
                changes |= {"question": stored.question, "answer": stored.answer}
                changes["inferred"] = turn.message.inferred and (is_own or stored.inferred)
            elif not is_own and _outranks(stored, turn.message):
                changes |= {"question": stored.question, "answer": stored.answer, "inferred": False}
            elif _is_completed(stored, turn.message) and stored.has_votes:
                changes["question"] = stored.question
        return turn.message.model_copy(update=changes)

    def _choose(self, turn: Assembled, known: Known | None, held: set[str]) -> str:
        own = self.stored.get(known["id"]) if known else None
        if known and own and (not own.has_votes or _may_become(own, turn.message)):
            name = turn.given_id
            if not name or known["is_named"] or name in held or name in self._handed_out:
                return own.name
            if name not in self.stored:
                # The span that names the message came after the root.
                renamed = sa.update(Message).filter_by(id=own.id).values(external_id=name)
                db.session.execute(renamed)
                own.name, self.stored[name] = name, own
                return name
        *likely, unique = _possible_ids(turn)
        for name in likely:
            is_taken = name in self._handed_out or (name in held and not (own and own.name == name))
            if not is_taken and self._fits(turn, name):
                return name
        return unique

    def _fits(self, turn: Assembled, name: str) -> bool:
        """Whether the id is free, or stands for this very answer."""
        stored, message = self.stored.get(name), turn.message
        if stored is None or stored.text_state is not TextState.RECORDED:
            return True
        owner = stored.chat.owner if stored.chat else None
        if owner and message.user_id not in (None, owner.user_id):
            return False
        if name == turn.given_id:
            return (
                not stored.has_votes or _may_become(stored, message) or _outranks(stored, message)
            )
        if stored.trace_id != message.trace_id and name != message.trace_id:
            return False
        return _may_become(stored, message) or (stored.trace_id is None and not stored.has_votes)


def _possible_ids(turn: Assembled) -> list[str]:
    """Lists a turn's ids, the best first. The last one holds its text, so nothing else has it."""
    message, trace_id = turn.message, turn.message.trace_id or ""
    digest = sha256(f"{message.id}\0{message.question}\0{message.answer}".encode()).hexdigest()
    names = turn.given_id, turn.is_first and trace_id, message.id, f"{trace_id[:200]}:{digest[:16]}"
    return [name for name in names if name]


def _is_the_same(stored: Answer, message: TracedMessage) -> bool:
    shown = text.usable_answer(stored.answer)
    return text.same(stored.question, message.question) and text.same(shown, message.answer)


def _is_completed(stored: Answer, message: TracedMessage) -> bool:
    """Whether the message only adds to the stored answer, as the rest of a stream does."""
    start = stored.answer or ""
    # "Yes, you can" does not go on as "Yes, you cannot".
    joint = message.answer[len(start) - 1 : len(start) + 1]
    is_longer = message.answer.startswith(start) and not (joint.isascii() and joint.isalpha())
    return is_longer and text.same(stored.question, message.question)


def _may_become(stored: Answer, message: TracedMessage) -> bool:
    return _is_the_same(stored, message) or _is_completed(stored, message)


def _outranks(stored: Answer, message: TracedMessage) -> bool:
    """A guess never replaces what the bot has recorded through the API."""
    return message.inferred and not stored.inferred and stored.trace_id in (None, message.trace_id)
