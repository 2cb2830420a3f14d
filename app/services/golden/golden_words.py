"""What a search of the library looks in: the question, its phrasings and the answer."""

from collections.abc import Iterable, Mapping

import sqlalchemy as sa

from app.lib import text
from app.models.base import Condition
from app.models.golden import GoldenExample
from app.retrieval import words
from app.retrieval.word_index import GOLDEN_WORDS


def index(examples: Iterable[GoldenExample]) -> None:
    store({e.id: (e.question, e.answer, *(p.text for p in e.phrasings)) for e in examples})


def store(examples: Mapping[int, Iterable[str | None]]) -> None:
    """Each example's texts, by its id."""
    joined = {key: "\n".join(filter(None, texts)) for key, texts in examples.items()}
    GOLDEN_WORDS.store({key: text.without_inline_data(each) for key, each in joined.items()})


def matches(query: str, *, row_by_row: bool = False) -> Condition:
    if prefixes := words.query_prefixes(query):
        check = GOLDEN_WORDS.holds if row_by_row else GOLDEN_WORDS.finds
        return check("golden_examples.id", prefixes)
    columns = GoldenExample.question, GoldenExample.answer
    return sa.or_(*(column.contains(query, autoescape=True) for column in columns))
