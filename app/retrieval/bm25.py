"""BM25 over numbered texts, which are added and removed a few at a time."""

from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from app.retrieval.tables import with_room

SATURATION = 1.2
LENGTH_PENALTY = 0.75

Scores = NDArray[np.float32]


class Bm25:
    def __init__(self) -> None:
        # For each term, the row of each text that has it, followed by how often it does.
        self._postings: dict[str, array[int]] = {}
        self._lengths = np.zeros(0, dtype=np.float32)
        self._texts = self._total_length = 0

    def __contains__(self, term: str) -> bool:
        return term in self._postings

    def add(self, row: int, terms: Sequence[str]) -> None:
        self._lengths = with_room(self._lengths, row + 1)
        self._lengths[row] = len(terms)
        self._texts += 1
        self._total_length += len(terms)
        for term, count in Counter(terms).items():
            if term in self._postings:
                self._postings[term].extend((row, count))
            else:
                self._postings[term] = array("i", (row, count))

    def remove(self, rows: Sequence[int], terms: Iterable[str]) -> None:
        """`terms` holds each term of those rows once."""
        self._texts -= len(rows)
        self._total_length -= int(self._lengths[rows].sum())
        removed = np.zeros(len(self._lengths), dtype=np.bool_)
        removed[rows] = True
        for term in terms:
            postings = self._table_of(term)
            if kept := postings[~removed[postings[:, 0]]].tobytes():
                self._postings[term] = array("i", kept)
            else:
                del self._postings[term]

    def rarity(self, term: str) -> float:
        """The inverse document frequency."""
        holders = len(self._postings.get(term, ())) // 2
        return float(np.log((self._texts + 1) / (holders + 0.5)))

    def best_of(self, alternatives: Mapping[str, float], size: int) -> Scores:
        """Scores each row from 0 to 1 by its strongest term, scaled by that term's credit."""
        scores = np.zeros(size, dtype=np.float32)
        for term, credit in alternatives.items():
            if term in self._postings:
                rows, counts = self._table_of(term).T
                relative_lengths = self._lengths[rows] * (self._texts / self._total_length)
                damping = SATURATION * (1 - LENGTH_PENALTY + LENGTH_PENALTY * relative_lengths)
                scores[rows] = np.maximum(scores[rows], credit * counts / (counts + damping))
        return scores

    def _table_of(self, term: str) -> NDArray[np.intc]:
        return np.array(self._postings[term], dtype=np.intc).reshape(-1, 2)
