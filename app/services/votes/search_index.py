"""What a search for feedback looks in: the question, the answer and the reason."""

from collections.abc import Iterable, Mapping

import sqlalchemy as sa

from app.database import bulk
from app.lib import text
from app.models.base import Condition
from app.models.chats import Message
from app.models.feedback import Feedback
from app.retrieval import signed_words
from app.retrieval.word_index import FEEDBACK_WORDS


def index(*conditions: Condition) -> None:
    """Indexes the stored votes that meet the conditions again."""
    query = sa.select(Feedback.id, Feedback.reason, Message.question, Message.answer)
    rows = bulk.fetch(query.outerjoin(Feedback.message).where(*conditions))
    store({vote_id: texts for vote_id, *texts in rows})


def store(votes: Mapping[int, Iterable[str | None]]) -> None:
    """Takes each vote's reason, question and answer, by its id."""
    joined = {key: "\n".join(filter(None, texts)) for key, texts in votes.items()}
    FEEDBACK_WORDS.store({key: text.without_inline_data(each) for key, each in joined.items()})


def contains(query: str) -> Condition:
    """Reads the text itself, for punctuation and emoji, which are not in the index."""
    in_question, in_answer, in_reason = (
        column.contains(query.strip(), autoescape=True)
        for column in (Message.question, Message.answer, Feedback.reason)
    )
    return in_reason | Feedback.message.has(in_question | in_answer)


def has_signed_words(query: str) -> Condition:
    """Reads the text itself for words such as C++, whose signs are not in the index."""
    conditions = []
    for word in signed_words.in_query(query):
        in_answer = signed_words.found_in(word, Message.question, Message.answer)
        in_reason = signed_words.found_in(word, Feedback.reason)
        conditions.append(in_reason | Feedback.message.has(in_answer))
    return sa.and_(sa.true(), *conditions)
