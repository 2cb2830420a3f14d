"""What a search for votes looks in: the question, the answer, the reason and the ids."""

from collections.abc import Iterable
from typing import NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition
from app.models.chats import Conversation, EndUser, Message
from app.models.feedback import Feedback
from app.retrieval import signed_words, words
from app.retrieval.word_index import FEEDBACK_WORDS, MESSAGE_WORDS
from app.retrieval.word_search import WordSearch

WORDS = WordSearch(Feedback.id, FEEDBACK_WORDS, Feedback.message_id)


class Texts(NamedTuple):
    vote_id: int
    reason: str | None
    question: str | None
    answer: str | None


def index_reasons(votes: Iterable[Texts]) -> None:
    """Indexes each reason together with its answer, since a search may name words of both."""
    FEEDBACK_WORDS.store({vote.vote_id: vote[1:] for vote in votes if vote.reason})


def index_again(*conditions: Condition) -> None:
    """Indexes the stored votes that meet the conditions, and their answers.

    A vote can be found at once, so its answer does not wait for the worker as others do.
    """
    columns = Feedback.message_id, Feedback.id, Feedback.reason, Message.question, Message.answer
    rows = bulk.fetch(sa.select(*columns).outerjoin(Feedback.message).where(*conditions))
    FEEDBACK_WORDS.delete([row.id for row in rows if not row.reason])
    index_reasons(Texts(*row[1:]) for row in rows)
    MESSAGE_WORDS.store({row.message_id: row[3:] for row in rows if row.question is not None})


def finds(project_id: int, search: str, *, row_by_row: bool) -> Condition:
    """The condition for a search. See `word_search` for `row_by_row`."""
    prefixes = words.query_prefixes(search)
    if not prefixes:
        # Punctuation and emoji are not in the index.
        in_question, in_answer, in_reason = (
            column.contains(search.strip(), autoescape=True)
            for column in (Message.question, Message.answer, Feedback.reason)
        )
        return in_reason | Feedback.message.has(in_question | in_answer)

    named = _named(project_id, search.strip())
    is_named = Feedback.id.in_(sa.union_all(*named))
    if row_by_row:
        conditions: list[Condition] = [WORDS.is_hit(prefixes) | is_named]
    else:
        conditions = [Feedback.id.in_(sa.union_all(*WORDS.hits(prefixes), *named))]
    for word in signed_words.in_query(search):
        in_text = Feedback.message.has(
            signed_words.found_in(word, Message.question, Message.answer)
        )
        conditions.append(signed_words.found_in(word, Feedback.reason) | in_text | is_named)
    return sa.and_(*conditions)


def _named(project_id: int, name: str) -> list[sa.Select[int]]:
    """Queries for the votes that have this whole id, or whose user, answer, trace or chat has."""
    votes = sa.select(Feedback.id).correlate(None)
    user, answer, chat = (
        sa.select(table.id).filter_by(project_id=project_id, external_id=name)
        for table in (EndUser, Message, Conversation)
    )
    return [
        votes.filter_by(project_id=project_id, public_id=name),
        votes.where(Feedback.voter_id.in_(user)),
        votes.where(Feedback.message_id.in_(answer)),
        votes.where(Feedback.message_id.in_(sa.select(Message.id).filter_by(trace_id=name))),
        votes.where(Feedback.conversation_id.in_(chat)),
    ]
