"""Unit vectors kept in one byte a number, with their signs packed for a quick first scan."""

import numpy as np
from numpy.typing import NDArray

from app.retrieval.builtin_embedder import Vectors
from app.retrieval.tables import with_room

RowNumbers = NDArray[np.intp] | list[int]


class CompactVectors:
    def __init__(self, width: int) -> None:
        self._width = width
        self._numbers = np.zeros((0, width), dtype=np.int8)
        # Each row is multiplied by its scale to give a unit vector. An empty row has 0.
        self._scales = np.zeros(0, dtype=np.float32)
        self._signs = np.zeros((0, -(-width // 64)), dtype=np.uint64)

    def reserve(self, rows: int) -> None:
        self._numbers = with_room(self._numbers, rows)
        self._scales = with_room(self._scales, rows)
        self._signs = with_room(self._signs, rows)

    def put(self, rows: RowNumbers, vectors: Vectors) -> None:
        largest = np.abs(vectors).max(axis=1, keepdims=True)
        numbers = np.rint(vectors * (127 / np.maximum(largest, 1e-12)))
        lengths = np.linalg.norm(numbers, axis=1)
        self._numbers[rows] = numbers
        self._scales[rows] = (lengths > 0) / np.maximum(lengths, 1)
        self._signs[rows] = self._signs_of(vectors)

    def clear(self, rows: RowNumbers) -> None:
        self._scales[rows] = 0

    def has(self, rows: RowNumbers) -> NDArray[np.bool_]:
        return self._scales[rows] > 0

    def get(self, rows: RowNumbers) -> Vectors:
        vectors: Vectors = self._numbers[rows] * self._scales[rows][:, None]
        return vectors

    def cosines(self, vector: Vectors, rows: RowNumbers) -> Vectors:
        cosines: Vectors = (self._numbers[rows].astype(np.float32) @ vector) * self._scales[rows]
        return cosines

    def sign_agreement(self, vector: Vectors, size: int) -> Vectors:
        """From -1 to 1 for each of the first `size` rows. It rises and falls with the cosine."""
        differing = np.zeros(size, dtype=np.uint16)
        for column, signs in enumerate(self._signs_of(vector[None])[0]):
            differing += np.bitwise_count(self._signs[:size, column] ^ signs)
        return 1 - differing.astype(np.float32) * np.float32(2 / self._width)

    def _signs_of(self, vectors: Vectors) -> NDArray[np.uint64]:
        bits = np.zeros((len(vectors), self._signs.shape[1] * 64), dtype=np.bool_)
        bits[:, : self._width] = vectors > 0
        return np.packbits(bits, axis=1).view(np.uint64)
