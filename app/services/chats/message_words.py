"""The word index of recorded answers, which is filled in the background to keep recording quick.

Triggers list each new or changed answer as unindexed, and delete the words of the text that it had.
"""

from collections.abc import Sequence

import sqlalchemy as sa

from app.database import bulk, todos
from app.lib import text
from app.models.base import db
from app.models.chats import Message
from app.models.counts import UnindexedMessage
from app.models.projects import Project
from app.models.todos import Task
from app.retrieval.word_index import MESSAGE_WORDS

BATCH = 200

_WAITING = sa.select(UnindexedMessage.message_id).filter_by(project_id=sa.bindparam("project"))
_NEWEST = _WAITING.order_by(UnindexedMessage.message_id.desc()).limit(sa.bindparam("limit"))
_TEXTS = sa.select(Message.id, Message.question, Message.answer).where(
    bulk.any_of(Message.id, "ids")
)
_DONE = sa.delete(UnindexedMessage).where(
    UnindexedMessage.project_id == sa.bindparam("project"),
    bulk.any_of(UnindexedMessage.message_id, "ids"),
)


def projects_waiting() -> Sequence[Project]:
    waiting = sa.exists().where(UnindexedMessage.project_id == Project.id)
    return db.session.scalars(sa.select(Project).where(waiting)).all()


def count_waiting(project: Project) -> int:
    query = _WAITING.with_only_columns(sa.func.count(UnindexedMessage.message_id))
    return db.session.execute(query, {"project": project.id}).scalar_one()


def index_some(project: Project) -> bool:
    """Indexes the newest answers that are waiting, and returns whether there may be more."""
    ids = db.session.scalars(_NEWEST, {"project": project.id, "limit": BATCH}).all()
    MESSAGE_WORDS.store(
        {
            message_id: text.without_inline_data(f"{question}\n{answer}")
            for message_id, question, answer in bulk.fetch(_TEXTS, ids=ids)
        }
    )
    todos.add(Task.GROUP_ANSWER, project, ids)
    db.session.connection().execute(_DONE, {"project": project.id, "ids": ids})
    return len(ids) == BATCH
