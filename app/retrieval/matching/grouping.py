"""Groups questions that ask the same thing, one question at a time."""

from dataclasses import dataclass, field

import numpy as np

from app.retrieval.builtin_embedder import Vectors
from app.retrieval.matching import guard
from app.retrieval.matching.library import SCAN_WIDTH
from app.retrieval.matching.model_scale import MODEL_SHARE, ModelScale
from app.retrieval.matching.neighbours import word_vectors_of
from app.retrieval.matching.text import exact_form

# These were set on BANKING77's training questions. Words alone are less sure, so they need more.
_JOIN_BY_WORDS, _JOIN_BY_BOTH = 0.78, 0.74
_MODEL_WEIGHT = 0.5
_GROUPS_TRIED = 3

MEMBERS_AVERAGED = 8
MEMBERS_CHECKED = 30


@dataclass
class _Group:
    number: int
    row: int
    size: int = 0
    wordings: list[str] = field(default_factory=list)


class _Means:
    """A running mean in each row. A row that has had no vector is all zeros."""

    def __init__(self, width: int) -> None:
        self._means = np.zeros((0, width), dtype=np.float32)
        self.counts = np.zeros(0, dtype=np.int64)

    def add(self, row: int, vector: Vectors | None) -> None:
        if row >= len(self.counts):
            more = len(self.counts) // 2 + 64
            self._means = np.pad(self._means, ((0, more), (0, 0)))
            self.counts = np.pad(self.counts, (0, more))
        if vector is not None:
            self.counts[row] += 1
            self._means[row] += (vector - self._means[row]) / self.counts[row]

    def cosines(self, vector: Vectors, rows: int) -> Vectors:
        """The average cosine with the vectors that each of the first rows has had."""
        return self._means[:rows] @ vector


class QuestionGroups:
    """A question joins by its average likeness to a group's first few, so groups never drift.

    Not safe to share between threads.
    """

    def __init__(self, model: ModelScale | None = None) -> None:
        self._model = model
        self._words, self._meanings = _Means(SCAN_WIDTH), _Means(model.width if model else 0)
        self._rows: list[_Group] = []
        self._by_number: dict[int, _Group] = {}
        self._by_form: dict[str, _Group] = {}

    def restore(self, group: int, question: str, vector: Vectors | None = None) -> None:
        """Loads a member of a group that was made earlier. The oldest has to come first."""
        self._add(group, question, self._centred(vector))

    def assign(self, question: str, new_group: int, vector: Vectors | None = None) -> int:
        """Returns the group that the question joined: an existing one, or else `new_group`."""
        meaning = self._centred(vector)
        found = self._by_form.get(exact_form(question)) or self._nearest(question, meaning)
        group = found.number if found else new_group
        self._add(group, question, meaning)
        return group

    def _centred(self, vector: Vectors | None) -> Vectors | None:
        if self._model is None or vector is None or len(vector) != self._model.width:
            return None
        centred: Vectors = self._model.centred([vector])[0]
        return centred

    def _nearest(self, question: str, meaning: Vectors | None) -> _Group | None:
        rows = len(self._rows)
        by_words = self._words.cosines(word_vectors_of([question])[0], rows)
        margins = by_words - _JOIN_BY_WORDS
        if self._model and meaning is not None:
            by_both = by_words + _MODEL_WEIGHT * (self._meanings.cosines(meaning, rows) - by_words)
            # The model has no say on a script that it cannot read, or a group it has not seen.
            say = self._model.share_for(question) / MODEL_SHARE * (self._meanings.counts[:rows] > 0)
            margins += say * (by_both - _JOIN_BY_BOTH - margins)
        near = np.flatnonzero(margins >= 0)
        tried = (self._rows[row] for row in near[np.argsort(-margins[near])][:_GROUPS_TRIED])
        return next((group for group in tried if _admits(group, question)), None)

    def _add(self, number: int, question: str, meaning: Vectors | None) -> None:
        if (group := self._by_number.get(number)) is None:
            group = self._by_number[number] = _Group(number, len(self._rows))
            self._rows.append(group)
        if group.size < MEMBERS_AVERAGED:
            self._words.add(group.row, word_vectors_of([question])[0])
            self._meanings.add(group.row, meaning)
        group.size += 1
        form = exact_form(question)
        if not group.wordings or (
            form not in self._by_form and len(group.wordings) < MEMBERS_CHECKED
        ):
            group.wordings.append(question)
        self._by_form.setdefault(form, group)


def _admits(group: _Group, question: str) -> bool:
    first, *others = group.wordings
    if guard.is_another_matter(question, first):
        return False
    return not any(guard.is_reversal(question, [other]) for other in others)
