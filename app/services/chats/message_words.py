"""The word index of recorded answers, which the worker fills so that recording stays quick.

Triggers list each new or changed answer as a to-do, and delete the words of the text that it had.
"""

import sqlalchemy as sa

from app.database import bulk, todos
from app.models.chats import Message
from app.models.projects import Project
from app.models.todos import Task
from app.retrieval.word_index import MESSAGE_WORDS

BATCH = 200


def index_some(project: Project) -> bool:
    """Indexes the newest answers that are waiting, and returns whether there may be more."""
    ids = todos.newest(Task.INDEX_ANSWER, project, BATCH)
    # A vote may have had its answer indexed already.
    query = sa.select(Message.id, Message.question, Message.answer).where(
        bulk.any_of(Message.id, ids),
        Message.question.is_not(None),
        ~MESSAGE_WORDS.has_entry(Message.id),
    )
    MESSAGE_WORDS.store({message_id: texts for message_id, *texts in bulk.fetch(query)})
    todos.add(Task.GROUP_ANSWER, project, ids)
    todos.remove(Task.INDEX_ANSWER, project, ids)
    return len(ids) == BATCH
