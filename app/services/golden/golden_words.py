"""What a search of the library looks in: the question, its phrasings and the answer."""

from collections.abc import Iterable

import sqlalchemy as sa

from app.models.base import Condition
from app.models.golden import GoldenExample, Phrasing
from app.retrieval import signed_words, words
from app.retrieval.word_index import GOLDEN_WORDS
from app.retrieval.word_search import WordSearch

# An auto example that says just what its answer says is found by that answer's words.
WORDS = WordSearch(GoldenExample.id, GOLDEN_WORDS, GoldenExample.message_id)


def index(examples: Iterable[GoldenExample]) -> None:
    GOLDEN_WORDS.store(
        {e.id: (e.question, e.answer, *(p.text for p in e.phrasings)) for e in examples}
    )


def finds(search: str, *, row_by_row: bool) -> Condition:
    """The condition for a search. See `word_search` for `row_by_row`."""
    columns = GoldenExample.question, GoldenExample.answer
    prefixes = words.query_prefixes(search)
    if not prefixes:
        # Punctuation and emoji are not in the index.
        return sa.or_(*(column.contains(search, autoescape=True) for column in columns))
    if row_by_row:
        conditions = [WORDS.is_hit(prefixes)]
    else:
        conditions = [GoldenExample.id.in_(sa.union_all(*WORDS.hits(prefixes)))]
    for word in signed_words.in_query(search):
        in_phrasing = GoldenExample.phrasings.any(signed_words.found_in(word, Phrasing.text))
        conditions.append(signed_words.found_in(word, *columns) | in_phrasing)
    return sa.and_(*conditions)
