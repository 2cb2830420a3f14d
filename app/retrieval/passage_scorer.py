"""Compares a query's words with passages and their headings. It needs no stored vectors."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from app.retrieval.bm25 import Bm25, Scores
from app.retrieval.builtin_embedder import WIDTH, Vectors, unit_length
from app.retrieval.search_terms import search_words, stem
from app.retrieval.tables import with_room
from app.retrieval.word_meanings import Thesaurus, importance, word_vectors

# This bounds a query's time.
MAX_QUERY_WORDS = 64
MAX_NAME_WORDS = 2

# The heading line and the text of each passage, by its row.
Passages = Mapping[int, tuple[str, str]]


@dataclass(frozen=True, slots=True)
class WordScores:
    """One score for each row, from 0 to 1. `heading_meaning` is NaN where it is unknown."""

    passage_words: Scores
    heading_words: Scores
    heading_meaning: Scores
    # For a query as short as a name, the rows that hold its very words, and not just near ones.
    with_the_name: NDArray[np.intp]


class PassageScorer:
    def __init__(self) -> None:
        self._passages, self._headings = Bm25(), Bm25()
        self._thesaurus = Thesaurus()
        self._heading_vectors = np.zeros((0, WIDTH), dtype=np.float32)

    def add(self, passages: Passages) -> None:
        stem_once, uses = cache(stem), Counter[str]()
        vector_once = cache(lambda word: word_vectors([word])[0])
        self._heading_vectors = with_room(self._heading_vectors, max(passages, default=0) + 1)
        for row, (heading, text) in passages.items():
            in_heading = search_words(heading)
            words = in_heading + search_words(text)
            uses.update(words)
            terms = list(map(stem_once, words))
            self._passages.add(row, terms)
            self._headings.add(row, terms[: len(in_heading)])
            pooled = sum(map(vector_once, dict.fromkeys(in_heading)), np.zeros(WIDTH, np.float32))
            self._heading_vectors[row] = unit_length(pooled)
        self._thesaurus.add([word for word, _ in uses.most_common()])

    def remove(self, passages: Passages) -> None:
        """Takes the passages just as they were added."""
        in_headings = {word for heading, _ in passages.values() for word in search_words(heading)}
        in_texts = {word for _, text in passages.values() for word in search_words(text)}
        self._headings.remove(list(passages), set(map(stem, in_headings)))
        self._passages.remove(list(passages), set(map(stem, in_headings | in_texts)))
        self._heading_vectors[list(passages)] = 0
        self._thesaurus.remove(w for w in in_headings | in_texts if stem(w) not in self._passages)

    def score(self, query: str, size: int) -> WordScores | None:
        """Scores the first `size` rows. Gives None when the query has no words."""
        words = self._query_words(query)
        if not words:
            return None
        vectors = word_vectors(words)
        rarities = self._rarities(words)
        weights = rarities * importance(vectors)
        weights /= weights.sum()
        in_passage, in_heading = np.zeros((2, size), dtype=np.float32)
        for word, near, weight in zip(words, self._thesaurus.near(vectors), weights, strict=True):
            alternatives = _alternatives(word, near)
            in_passage += weight * self._passages.best_of(alternatives, size)
            in_heading += weight * self._headings.best_of(alternatives, size)
        meaning = self._heading_meaning(vectors, rarities, size)
        return WordScores(in_passage, in_heading, meaning, self._with_the_name(words, size))

    def _with_the_name(self, words: Sequence[str], size: int) -> NDArray[np.intp]:
        rows = np.arange(size if len(words) <= MAX_NAME_WORDS else 0)
        for word in words:
            if rows.size:
                rows = rows[self._passages.best_of({stem(word): 1}, size)[rows] > 0]
        return rows

    def _query_words(self, query: str) -> list[str]:
        words = list({stem(word): word for word in search_words(query)}.values())
        if len(words) <= MAX_QUERY_WORDS:
            return words
        known = [word for word in words if stem(word) in self._passages]
        rarest = np.argsort(-self._rarities(known), kind="stable")[:MAX_QUERY_WORDS]
        return [known[position] for position in rarest]

    def _rarities(self, words: Sequence[str]) -> Scores:
        return np.array([self._passages.rarity(stem(word)) for word in words], dtype=np.float32)

    def _heading_meaning(self, vectors: Vectors, rarities: Scores, size: int) -> Scores:
        products = self._heading_vectors[:size] @ unit_length(rarities**0.5 @ vectors)
        # One English word in a Japanese question must not speak for the whole of it.
        is_understood = vectors.any(axis=1).mean() >= 0.5
        # A heading with no English word has a vector of zeros.
        return np.where((products != 0) & is_understood, products.clip(0, 1), np.float32("nan"))


def _alternatives(word: str, near: dict[str, float]) -> dict[str, float]:
    """The terms that can stand for a word, each with the credit that it earns."""
    credits: dict[str, float] = {}
    for other, closeness in [(word, 1.0), *near.items()]:
        credits.setdefault(stem(other), closeness)
    return credits
