"""Finds and lists recorded answers, whether or not anyone has voted on them."""

import sqlalchemy as sa
from sqlalchemy.orm import joinedload, undefer_group

from app.database import bulk
from app.errors import NotFound
from app.lib import paging
from app.lib.paging import Page
from app.models.base import db
from app.models.chats import Conversation, Message, TextState
from app.models.projects import Project
from app.services.chats.message_filter import WORDS, MessageFilter

_NEWEST_FIRST = Message.created_at.desc(), Message.id.desc()
_CONTEXT = (
    undefer_group("context"),
    joinedload(Message.conversation).joinedload(Conversation.owner),
    joinedload(Message.sender),
)


def find(project: Project, name: str) -> Message | None:
    query = sa.select(Message).filter_by(project_id=project.id, external_id=name)
    return db.session.scalar(query.filter_by(text_state=TextState.RECORDED).options(*_CONTEXT))


def get(project: Project, name: str) -> Message:
    if (message := find(project, name)) is None:
        raise NotFound("Message not found")
    return message


def page(
    project: Project, wanted: MessageFilter, limit: int, offset: int, *, in_full: bool
) -> Page[Message]:
    """Lists the newest first.

    `in_full` loads each one's history, sources and user, and counts exactly. Without it, the total
    stops at a cap.
    """
    conditions = wanted.conditions(project, row_by_row=WORDS.is_common(wanted.search))
    matching = sa.select(Message.id).where(*conditions)
    ids = db.session.scalars(matching.order_by(*_NEWEST_FIRST).limit(limit).offset(offset)).all()
    if len(ids) < limit and (ids or not offset):
        total = offset + len(ids)
    elif in_full:
        total = bulk.count(sa.select(Message.id).where(*wanted.conditions(project)))
    else:
        total = bulk.count(matching, paging.cap_beyond(offset + limit))
    query = sa.select(Message).where(bulk.any_of(Message.id, ids)).order_by(*_NEWEST_FIRST)
    items = db.session.scalars(query.options(*_CONTEXT) if in_full else query).all()
    return Page(items, total, limit, offset)
