"""Asks for rewordings of a question. The model writes them, and a person ticks what fits."""

import sqlalchemy as sa

from app.errors import Invalid
from app.lib import text
from app.models.base import db
from app.models.chats import Message
from app.models.projects import Project
from app.models.suggestions import Rewording
from app.services.chats import follow_ups, transcripts
from app.services.chats.transcripts import ChatTurn
from app.services.suggestions import queue as suggestion_queue

_QUESTION_LENGTH = 2000
_TURNS = 6


def request(project: Project, question: str, message: Message | None) -> Rewording:
    """`message` is the answer that the question was asked for, if there is one."""
    suggestion_queue.model_name()
    if not question.strip():
        raise Invalid("Write the question first")
    leans = message is not None and follow_ups.leans_on_earlier_turns(question)
    rewording = Rewording(
        project_id=project.id,
        message_id=message.id if message and leans else None,
        question=text.shorten(question, _QUESTION_LENGTH),
    )
    db.session.add(rewording)
    db.session.flush()
    return rewording


def find(project: Project, public_id: str) -> Rewording | None:
    query = sa.select(Rewording).filter_by(project_id=project.id, public_id=public_id)
    return db.session.scalar(query)


def earlier_turns(rewording: Rewording) -> list[ChatTurn]:
    message = db.session.get(Message, rewording.message_id) if rewording.message_id else None
    return transcripts.turns_before(message, _TURNS) if message else []
