"""Indexes recorded answers by their words and sources, which would slow recording down.

Triggers list each new or changed answer as a to-do, and delete the words of the text that it had.
"""

from collections.abc import Sequence

import sqlalchemy as sa

from app.database import bulk, todos
from app.models.base import db
from app.models.chats import IS_RECORDED, Message
from app.models.counts import AnswerSource
from app.models.feedback import Feedback
from app.models.projects import Project
from app.models.todos import Task
from app.retrieval.word_index import MESSAGE_WORDS
from app.services.chats import citations
from app.services.counts import days

BATCH = 200


def index_some(project: Project) -> bool:
    """Indexes the newest answers that are waiting, and returns whether there may be more."""
    ids = todos.newest(Task.INDEX_ANSWER, project, BATCH)
    # A vote may have had its answer's words indexed already.
    texts = sa.select(Message.id, Message.question, Message.answer).where(
        bulk.any_of(Message.id, ids), IS_RECORDED, ~MESSAGE_WORDS.has_entry(Message.id)
    )
    MESSAGE_WORDS.store({message_id: text for message_id, *text in bulk.fetch(texts)})
    _index_sources(project, ids)
    todos.add(Task.GROUP_ANSWER, project, ids)
    todos.remove(Task.INDEX_ANSWER, project, ids)
    return len(ids) == BATCH


def _index_sources(project: Project, ids: Sequence[int]) -> None:
    """Stores what each answer cites, and lists the days whose counts that changes."""
    answers = sa.select(Message.id, Message.created_at, Message.sources)
    rows, moments = [], []
    for answer in bulk.fetch(answers.where(bulk.any_of(Message.id, ids), IS_RECORDED)):
        moments.append(answer.created_at)
        for tag in citations.by_tag(answer.sources):
            rows.append({"project_id": project.id, "tag": tag, "message_id": answer.id})
    db.session.connection().execute(
        sa.delete(AnswerSource).where(bulk.any_of(AnswerSource.message_id, ids))
    )
    bulk.insert(AnswerSource, rows)

    votes = sa.select(Feedback.created_at).where(bulk.any_of(Feedback.message_id, ids))
    moments += db.session.scalars(votes)
    todos.add(Task.COUNT_DAY, project, map(days.day_of, moments))
