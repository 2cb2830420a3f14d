"""Vectors for single words, from the built-in model, and the near words that they reveal."""

from collections.abc import Iterable, Sequence

import numpy as np

from app.retrieval.builtin_embedder import WIDTH, Vectors, token_sums, unit_length
from app.retrieval.tables import with_room
from app.retrieval.words import MAX_WORD_LENGTH

NEAR_WORDS = 20
MIN_SIMILARITY = 0.3
FULL_LENGTH = 10
# This bounds an index's memory.
MAX_THESAURUS_WORDS = 30_000


def has_meaning(word: str) -> bool:
    """The model is an English one, and takes 503 and 305 for the same number."""
    return word.isascii() and word.isalpha() and len(word) <= MAX_WORD_LENGTH


def word_vectors(words: Sequence[str]) -> Vectors:
    """Their lengths differ: the model gives "the" a short vector and "refund" a long one."""
    vectors = np.zeros((len(words), WIDTH), dtype=np.float32)
    rows = [row for row, word in enumerate(words) if has_meaning(word)]
    vectors[rows] = token_sums([words[row] for row in rows])
    return vectors


def importance(vectors: Vectors) -> Vectors:
    """From 0 to 1, how much each word says in general. A word with no vector counts in full."""
    lengths = np.linalg.norm(vectors, axis=1)
    return np.where(lengths > 0, np.minimum(lengths / FULL_LENGTH, 1), 1).astype(np.float32)


class Thesaurus:
    def __init__(self) -> None:
        self._words: list[str] = []
        self._rows: dict[str, int] = {}
        self._vectors = np.zeros((0, WIDTH), dtype=np.float32)

    def add(self, words: Iterable[str]) -> None:
        """Takes new words in the given order, for as long as there is room."""
        new = [word for word in words if word not in self._rows and has_meaning(word)]
        new = new[: MAX_THESAURUS_WORDS - len(self._words)]
        start, end = len(self._words), len(self._words) + len(new)
        self._vectors = with_room(self._vectors, end)
        self._vectors[start:end] = unit_length(word_vectors(new))
        self._rows.update(zip(new, range(start, end), strict=True))
        self._words += new

    def remove(self, words: Iterable[str]) -> None:
        for word in words:
            if (row := self._rows.pop(word, None)) is not None:
                last = self._words.pop()
                if last != word:
                    self._words[row], self._rows[last] = last, row
                    self._vectors[row] = self._vectors[len(self._words)]

    def near(self, vectors: Vectors) -> list[dict[str, float]]:
        """For each word vector, its nearest words, each with a closeness from 0 to 1."""
        found = []
        for similarities in unit_length(vectors) @ self._vectors[: len(self._words)].T:
            close = np.flatnonzero(similarities > MIN_SIMILARITY)
            nearest = close[np.argsort(-similarities[close])[:NEAR_WORDS]]
            found.append({self._words[row]: min(float(similarities[row]), 1) for row in nearest})
        return found
