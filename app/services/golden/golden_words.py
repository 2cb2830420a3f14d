"""What a search of the library looks in: the question, its phrasings and the answer."""

from collections.abc import Iterable, Mapping

import sqlalchemy as sa

from app.lib import text
from app.models.base import Condition
from app.models.golden import GoldenExample, Phrasing
from app.retrieval import signed_words, words
from app.retrieval.word_index import GOLDEN_WORDS


def index(examples: Iterable[GoldenExample]) -> None:
    store({e.id: (e.question, e.answer, *(p.text for p in e.phrasings)) for e in examples})


def store(examples: Mapping[int, Iterable[str | None]]) -> None:
    """Each example's texts, by its id."""
    joined = {key: "\n".join(filter(None, texts)) for key, texts in examples.items()}
    GOLDEN_WORDS.store({key: text.without_inline_data(each) for key, each in joined.items()})


def matches(query: str, *, row_by_row: bool = False) -> Condition:
    columns = GoldenExample.question, GoldenExample.answer
    if prefixes := words.query_prefixes(query):
        check = GOLDEN_WORDS.holds if row_by_row else GOLDEN_WORDS.finds
        conditions = [check("golden_examples.id", prefixes)]
        for word in signed_words.in_query(query):
            in_phrasing = GoldenExample.phrasings.any(signed_words.found_in(word, Phrasing.text))
            conditions.append(signed_words.found_in(word, *columns) | in_phrasing)
        return sa.and_(*conditions)
    return sa.or_(*(column.contains(query, autoescape=True) for column in columns))
