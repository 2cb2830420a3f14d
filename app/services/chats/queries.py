"""Loading rows by the ids that clients know them by, and pages of rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import sqlalchemy as sa
from sqlalchemy.orm import joinedload

from app.models.base import db
from app.models.chats import Conversation, EndUser, Message
from app.models.projects import Project

Row = TypeVar("Row")
Named = TypeVar("Named", Message, Conversation, EndUser)


@dataclass(frozen=True)
class Page(Generic[Row]):
    items: Sequence[Row]
    total: int
    limit: int
    offset: int


def by_external_id(table: type[Named]) -> sa.Select[Named]:
    """Takes `project` and `ids`. Building a query costs more than running it, so keep it."""
    return sa.select(table).where(
        table.project_id == sa.bindparam("project"), table.external_id.in_(sa.bindparam("ids"))
    )


_MESSAGES = by_external_id(Message).options(joinedload(Message.conversation))
_CONVERSATIONS = by_external_id(Conversation)


def messages(project: Project, ids: Iterable[str | None]) -> dict[str, Message]:
    wanted = set(filter(None, ids))
    if not wanted:
        return {}
    rows = db.session.scalars(_MESSAGES, {"project": project.id, "ids": list(wanted)})
    return {message.external_id: message for message in rows}


def conversations(project: Project, ids: Iterable[str | None]) -> dict[str, Conversation]:
    wanted = set(filter(None, ids))
    if not wanted:
        return {}
    rows = db.session.scalars(_CONVERSATIONS, {"project": project.id, "ids": list(wanted)})
    return {conversation.external_id: conversation for conversation in rows}
