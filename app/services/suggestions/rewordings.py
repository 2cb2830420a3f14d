"""The queue of requests for rewordings. A worker answers them, and a person ticks what fits."""

from datetime import timedelta

import sqlalchemy as sa

from app.config import settings
from app.errors import Invalid
from app.lib import text
from app.models.base import db, utc_now
from app.models.chats import Message
from app.models.projects import Project
from app.models.rewordings import Rewording
from app.services.chats import follow_ups, transcripts
from app.services.chats.transcripts import ChatTurn
from app.services.suggestions import queue as suggestion_queue

_KEPT_FOR = timedelta(minutes=10)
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


def is_overdue(rewording: Rewording) -> bool:
    """It may have had to wait for one other request."""
    allowed = timedelta(seconds=2 * settings().llm_timeout)
    return rewording.is_open and rewording.created_at < utc_now() - allowed


def any_unclaimed() -> bool:
    return db.session.scalar(sa.select(Rewording.id).filter_by(claimed=False).limit(1)) is not None


def claim_next() -> Rewording | None:
    query = sa.select(Rewording).filter_by(claimed=False).order_by(Rewording.id).limit(1)
    if rewording := db.session.scalar(query):
        rewording.claimed = True
    return rewording


def earlier_turns(rewording: Rewording) -> list[ChatTurn]:
    message = db.session.get(Message, rewording.message_id) if rewording.message_id else None
    return transcripts.turns_before(message, _TURNS) if message else []


def finish(rewording: Rewording, **outcome: object) -> None:
    """It does nothing if an erasure has deleted the request meanwhile."""
    db.session.execute(
        sa.update(Rewording).filter_by(public_id=rewording.public_id).values(outcome)
    )


def expired_ids() -> list[int]:
    old = Rewording.created_at < utc_now() - _KEPT_FOR
    return list(db.session.scalars(sa.select(Rewording.id).where(old)))


def delete(ids: list[int]) -> None:
    db.session.execute(sa.delete(Rewording).where(Rewording.id.in_(ids)))
