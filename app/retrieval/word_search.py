"""Searches a table of answers, votes or examples by its word index, in one of two ways.

Looking the words up reads every hit, which takes seconds for a word such as "the". Checking the
newest rows one by one then fills a page at once, but would read the whole table for a rare word.
"""

from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy.sql.functions import coalesce

from app.models.base import Condition, db
from app.retrieval import words
from app.retrieval.word_index import MESSAGE_WORDS, WordIndex

MANY_HITS = 20_000


@dataclass(frozen=True, eq=False)
class WordSearch:
    row_id: sa.SQLColumnExpression[int]
    index: WordIndex
    # A row with no entry of its own is found by the words of this answer.
    answer_id: sa.SQLColumnExpression[int | None] | None = None

    def hits(self, prefixes: list[str]) -> list[sa.Select[int]]:
        """Queries that together give the ids of all projects' hits."""
        if self.answer_id is None:
            return [self.index.hits(prefixes)]
        by_answer = sa.select(self.row_id).where(
            self.answer_id.in_(MESSAGE_WORDS.hits(prefixes)), ~self.index.has_entry(self.row_id)
        )
        return [self.index.hits(prefixes), by_answer.correlate(None)]

    def is_hit(self, prefixes: list[str]) -> Condition:
        """A condition that checks each row by itself."""
        own = self.index.matches(self.row_id, prefixes)
        if self.answer_id is None:
            return own
        return coalesce(own, MESSAGE_WORDS.matches(self.answer_id, prefixes))

    def is_common(self, search: str | None) -> bool:
        """Whether the search has so many hits that a page is better found row by row."""
        prefixes = words.query_prefixes(search or "")
        indexes = {self.index, MESSAGE_WORDS}
        return bool(prefixes) and any(has_many(index.hits(prefixes)) for index in indexes)


def has_many(hits: sa.Select[int]) -> bool:
    return db.session.scalar(hits.offset(MANY_HITS - 1).limit(1)) is not None
