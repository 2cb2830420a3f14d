"""Finds and lists recorded answers, whether or not anyone has voted on them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sqlalchemy as sa
from sqlalchemy.orm import joinedload, undefer_group

from app.database import bulk, id_lists
from app.database.id_lists import Ids
from app.errors import NotFound
from app.lib.paging import Page
from app.models.base import db
from app.models.chats import Conversation, Message, TextState
from app.models.projects import Project
from app.retrieval import common_searches
from app.services.chats.message_filter import MessageFilter

_NEWEST_FIRST = Message.created_at.desc(), Message.id.desc()
_CONTEXT = (
    undefer_group("context"),
    joinedload(Message.conversation).joinedload(Conversation.owner),
    joinedload(Message.sender),
)
# Up to this many answers are sorted by reading their rows. More are picked out of the time index.
_FEW = 5000


def find(project: Project, name: str) -> Message | None:
    query = sa.select(Message).filter_by(project_id=project.id, external_id=name)
    return db.session.scalar(query.filter_by(text_state=TextState.RECORDED).options(*_CONTEXT))


def get(project: Project, name: str) -> Message:
    if (message := find(project, name)) is None:
        raise NotFound("Message not found")
    return message


def page(
    project: Project, wanted: MessageFilter, limit: int, offset: int, *, with_context: bool = False
) -> Page[Message]:
    """Lists the newest first. `with_context` also loads each one's history, sources and user."""
    found = wanted.ids(project)
    if offset >= len(found):
        return Page([], len(found), limit, offset)
    ids = _newest(project, wanted, found, min(offset + limit, len(found)))[offset:]
    return Page(_load(ids, with_context=with_context), len(found), limit, offset)


def browse(project: Project, wanted: MessageFilter, limit: int, offset: int) -> Page[Message]:
    """The same as `page`, except that a common search is counted only so far."""
    if not (wanted.search or "").strip():
        return page(project, wanted, limit, offset)
    others, is_hit = replace(wanted, search=None).ids(project), wanted.is_hit(project)

    def newest(count: int) -> list[int]:
        return list(map(int, _newest(project, wanted, others, min(count, len(others)))))

    sample = newest(common_searches.SAMPLE)
    if not common_searches.is_common(Message.id, sample, len(others), is_hit):
        return page(project, wanted, limit, offset)
    cap, checked, hits = common_searches.cap_beyond(offset + limit), 0, list[int]()
    while len(hits) <= cap and (batch := newest(2 * max(checked, cap))[checked:]):
        checking = sa.select(Message.id).where(bulk.any_of(Message.id, batch), is_hit)
        found = set(db.session.scalars(checking))
        hits += (key for key in batch if key in found)
        checked += len(batch)
    items = _load(hits[offset : offset + limit], with_context=False)
    return Page(items, common_searches.capped(len(hits), cap), limit, offset)


def _load(ids: Sequence[int] | Ids, *, with_context: bool) -> Sequence[Message]:
    query = sa.select(Message).where(bulk.any_of(Message.id, map(int, ids)))
    query = query.order_by(*_NEWEST_FIRST).options(*(_CONTEXT if with_context else ()))
    return db.session.scalars(query).all()


def _newest(project: Project, wanted: MessageFilter, found: Ids, count: int) -> Sequence[int] | Ids:
    if len(found) <= _FEW:
        query = sa.select(Message.id).where(bulk.any_of(Message.id, found.tolist()))
        return db.session.scalars(query.order_by(*_NEWEST_FIRST).limit(count)).all()
    in_order, reach = wanted.in_period(project).order_by(*_NEWEST_FIRST), count + _FEW
    while True:
        latest = id_lists.fetch(in_order.limit(reach))
        matching = latest[np.isin(latest, found)]
        if len(matching) >= count or len(latest) < reach:
            return matching[:count]
        reach *= 8
