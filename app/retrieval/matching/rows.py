"""A growing table with a row for each phrasing, scanned whole for every question."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.retrieval.builtin_embedder import Vectors
from app.retrieval.matching.compact_vectors import CompactVectors, RowNumbers
from app.retrieval.tables import with_room

_LABELS = np.dtype(
    [("key", "i8"), ("text_hash", "i8"), ("agent_hash", "i8"), ("live", "?"), ("auto", "?")],
    align=True,
)
# A larger table is first cut down to this many rows by the signs of its vectors.
_ROWS_COMPARED = 512


@dataclass(frozen=True, slots=True)
class Probe:
    """A question's vectors, and the share of the score that the model's one has."""

    words: Vectors
    model: Vectors | None = None
    model_share: float = 0


class Rows:
    def __init__(self, words_width: int, model_width: int) -> None:
        self._labels = np.zeros(0, dtype=_LABELS)
        self.words, self.model = CompactVectors(words_width), CompactVectors(model_width)
        self._used = 0
        self._free: list[int] = []

    def claim(self, key: int, texts: Sequence[str], auto: bool, agent_id: str | None) -> list[int]:
        rows = [self._next_row() for _ in texts]
        self._labels = with_room(self._labels, self._used)
        self.words.reserve(self._used)
        self.model.reserve(self._used)
        for row, text in zip(rows, texts, strict=True):
            self._labels[row] = (key, hash(text), hash(agent_id), True, auto)
        return rows

    def release(self, rows: list[int]) -> None:
        self._labels["live"][rows] = False
        self.model.clear(rows)
        self._free.extend(rows)

    def visible(self, include_auto: bool, agent_id: str | None) -> NDArray[np.bool_]:
        labels = self._labels[: self._used]
        mask: NDArray[np.bool_] = labels["live"] & (include_auto | ~labels["auto"])
        if agent_id is not None:
            agents, texts = labels["agent_hash"], labels["text_hash"]
            own = mask & (agents == hash(agent_id))
            # An agent's own approved example overrides a general one with the same phrasing.
            mask = own | (
                mask & (agents == hash(None)) & ~np.isin(texts, texts[own & ~labels["auto"]])
            )
        return mask

    def keys_with_text(self, text: str, visible: NDArray[np.bool_]) -> set[int]:
        labels = self._labels[: self._used]
        return set(labels["key"][visible & (labels["text_hash"] == hash(text))].tolist())

    def closeness(self, probe: Probe, rows: RowNumbers) -> Vectors:
        words = self.words.cosines(probe.words, rows)
        if probe.model is None:
            return words
        return self._blend(probe, rows, words, self.model.cosines(probe.model, rows))

    def nearest_keys(self, probe: Probe, visible: NDArray[np.bool_], count: int) -> list[int]:
        """The examples that own the closest rows, closest first."""
        rows, depth = np.flatnonzero(visible), _ROWS_COMPARED
        rough = self._rough_closeness(probe, rows) if len(rows) > depth else None
        while True:
            top = rows
            if rough is not None and depth < len(rows):
                top = rows[np.argpartition(-rough, depth)[:depth]]
            owners = self._labels["key"][top[np.argsort(-self.closeness(probe, top))]]
            keys = list(dict.fromkeys(owners.tolist()))
            if len(top) == len(rows) or len(keys) >= count:
                return keys[:count]
            depth *= 4

    def _rough_closeness(self, probe: Probe, rows: RowNumbers) -> Vectors:
        words = self.words.sign_agreement(probe.words, self._used)[rows]
        if probe.model is None:
            return words
        model = self.model.sign_agreement(probe.model, self._used)[rows]
        return self._blend(probe, rows, words, model)

    def _blend(self, probe: Probe, rows: RowNumbers, words: Vectors, model: Vectors) -> Vectors:
        """A row that has no vector from the model is judged by its words alone."""
        return np.where(self.model.has(rows), words + probe.model_share * (model - words), words)

    def _next_row(self) -> int:
        if self._free:
            return self._free.pop()
        self._used += 1
        return self._used - 1
