"""What a search for feedback looks in: the question, the answer and the reason."""

from collections.abc import Iterable, Mapping

from app.lib import text
from app.models.base import Condition
from app.models.chats import Message
from app.models.feedback import Feedback
from app.retrieval import words
from app.retrieval.word_index import FEEDBACK_WORDS, among


def index(votes: Iterable[Feedback]) -> None:
    store({vote.id: (vote.reason, vote.message) for vote in votes})


def store(votes: Mapping[int, tuple[str | None, Message | None]]) -> None:
    """Each vote's reason and message, by its id."""
    FEEDBACK_WORDS.store({key: _searchable(*parts) for key, parts in votes.items()})


def _searchable(reason: str | None, message: Message | None) -> str:
    parts = (reason, message.question, message.answer) if message else (reason,)
    return text.without_inline_data("\n".join(filter(None, parts)))


def matches(query: str, hits: str | None) -> Condition:
    if hits is not None:
        return among("feedback.id", hits)
    if prefixes := words.query_prefixes(query):
        return FEEDBACK_WORDS.finds("feedback.id", prefixes)
    # Punctuation and emoji are not in the index.
    in_question, in_answer, in_reason = (
        column.contains(query.strip(), autoescape=True)
        for column in (Message.question, Message.answer, Feedback.reason)
    )
    return in_reason | Feedback.message.has(in_question | in_answer)
