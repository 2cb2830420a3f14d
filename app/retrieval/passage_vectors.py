"""Compares a query's vector with the stored vectors of passages, whatever model made them."""

import numpy as np

from app.retrieval.bm25 import Scores
from app.retrieval.builtin_embedder import Vectors, unit_length
from app.retrieval.tables import with_room


class PassageVectors:
    def __init__(self) -> None:
        self._matrix = np.zeros((0, 0), dtype=np.float32)
        self._is_known = np.zeros(0, dtype=np.bool_)

    def put(self, row: int, vector: Vectors | None) -> None:
        """None stands for a passage that waits for its vector, or that has been removed."""
        self._is_known = with_room(self._is_known, row + 1)
        self._is_known[row] = False
        if vector is None or not _is_usable(vector):
            return
        if len(vector) != self._matrix.shape[1]:
            # Another model has made this one, so the earlier vectors are of no more use.
            self._matrix = np.zeros((0, len(vector)), dtype=np.float32)
            self._is_known[:] = False
        self._matrix = with_room(self._matrix, row + 1)
        self._matrix[row], self._is_known[row] = unit_length(vector), True

    def score(self, query: Vectors | None, size: int) -> Scores:
        """From 0 to 1 for each of the first `size` rows; NaN where a vector is missing."""
        scores = np.full(size, np.nan, dtype=np.float32)
        if query is None or not _is_usable(query) or len(query) != self._matrix.shape[1]:
            return scores
        known = np.flatnonzero(self._is_known)
        cosines = (self._matrix[:size] @ unit_length(query.astype(np.float32)))[known]
        # Unrelated texts score near 0 with one model and near 0.7 with another, so count from the
        # average. The added 1 keeps a lone passage from being measured against itself alone.
        usual = cosines.sum() / (len(cosines) + 1)
        scores[known] = np.clip((cosines - usual) / (1 - usual), 0, 1)
        return scores


def _is_usable(vector: Vectors) -> bool:
    return bool(vector.any() and np.isfinite(vector).all())
