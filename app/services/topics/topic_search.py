"""Finding topics by the words of their names and first questions."""

from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition, db
from app.models.chats import Message
from app.models.projects import Project
from app.models.topics import Topic
from app.retrieval import signed_words, words

_SEARCHED_LENGTH = 300
_BATCH = 500


def text_for(name: str | None, question: str) -> str:
    return words.fold(f"{name or ''}\n{question[:_SEARCHED_LENGTH]}")


def conditions(search: str) -> Iterator[Condition]:
    """A topic has to hold every word, in any order."""
    for word in words.split(search) or search.split():
        yield Topic.search_text.contains(word, autoescape=True)
    for word in signed_words.in_query(search):
        yield signed_words.found_in(word, Topic.search_text)


def projects_waiting() -> Sequence[Project]:
    waiting = sa.exists().where(Topic.project_id == Project.id, Topic.search_text.is_(None))
    return db.session.scalars(sa.select(Project).where(waiting)).all()


def index_some(project: Project) -> bool:
    """Gives words to topics whose first answer has gone, and returns whether there may be more."""
    query = (
        sa.select(Topic.id, Topic.name, Message.question)
        .outerjoin(Message, Message.id == Topic.message_id)
        .where(Topic.project_id == project.id, Topic.search_text.is_(None))
    )
    rows = [
        {"id": topic_id, "search_text": text_for(name, question or "")}
        for topic_id, name, question in bulk.fetch(query.limit(_BATCH))
    ]
    bulk.update(Topic, rows)
    return len(rows) == _BATCH
