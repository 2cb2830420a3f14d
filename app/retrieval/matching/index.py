"""An in-memory index of golden examples, changed one example at a time."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from app.errors import Invalid
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.matching import guard
from app.retrieval.matching.confidence import RELATED_FLOOR, Confidence, stands_out
from app.retrieval.matching.library import Candidate, Example, Library, Scope
from app.retrieval.matching.model_scale import OtherModel

_CHECKED_FOR_REVERSAL = 5
_NEAR_COPY_SCORE = 0.6
_REVERSAL_DISCOUNT = 0.95


@dataclass(frozen=True, slots=True)
class Match:
    key: int
    score: float
    confidence: Confidence


class MatchIndex:
    """Safe to share between threads. Without a model it uses the built-in embedder alone."""

    def __init__(self, model: OtherModel | None = None) -> None:
        self._model = model
        self._library = Library(model.width if model else 0)
        self._lock = threading.Lock()

    def put(self, example: Example, vectors: Mapping[str, ArrayLike] | None = None) -> None:
        """Adds or replaces. `vectors` holds the model's, by text, for any of the phrasings."""
        centred = {
            text: self._centred(vectors[text])
            for text in example.phrasings
            if vectors and text in vectors
        }
        with self._lock:
            self._library.put(replace(example, phrasings=tuple(example.phrasings)), centred)

    def remove(self, key: int) -> None:
        """Does nothing for an unknown key."""
        with self._lock:
            self._library.remove(key)

    def match(
        self,
        question: str,
        limit: int = 3,
        min_score: float | None = None,
        include_auto: bool = False,
        agent_id: str | None = None,
        vector: ArrayLike | None = None,
    ) -> list[Match]:
        """Best first. `vector` is the model's for the question, if there is one."""
        floor = RELATED_FLOOR if min_score is None else min_score
        _check(question, limit, floor)
        centred = None if vector is None else self._centred(vector)
        with self._lock:
            found = self._library.candidates(
                question, centred, Scope(include_auto, agent_id), limit
            )
        ranked = _ranked(question, found)
        return [
            Match(each.example.key, round(each.score, 4), _confidence(question, each, ranked))
            for each in ranked[:limit]
            if round(each.score, 4) >= floor
        ]

    def _centred(self, vector: ArrayLike) -> Vectors:
        if self._model is None:
            raise Invalid("This index was made without an embedding model, so it takes no vectors")
        return self._model.centred(vector)


def _check(question: str, limit: int, min_score: float) -> None:
    if not question.strip():
        raise Invalid("question must not be blank")
    if limit < 1:
        raise Invalid("limit must be at least 1")
    if not 0 <= min_score <= 1:
        raise Invalid("min_score must be between 0 and 1")


def _ranked(question: str, found: list[Candidate]) -> list[Candidate]:
    """Scores cannot tell "euros to yen" from "yen to euros", so the guard settles the order."""
    found.sort(key=_precedence, reverse=True)
    for at, each in enumerate(found[:_CHECKED_FOR_REVERSAL]):
        may_be_reversal = not each.exact and each.score >= _NEAR_COPY_SCORE
        if may_be_reversal and guard.is_reversal(question, each.phrasings):
            found[at] = replace(each, score=each.score * _REVERSAL_DISCOUNT)
    return sorted(found, key=_precedence, reverse=True)


def _precedence(candidate: Candidate) -> tuple[float, bool, bool, int]:
    """Among equals: approved by a person, then meant for one agent, then the newest."""
    example = candidate.example
    return round(candidate.score, 4), not example.auto, example.agent_id is not None, example.key


def _confidence(question: str, candidate: Candidate, ranked: Sequence[Candidate]) -> Confidence:
    if candidate.example.time_sensitive:
        return "related"
    if candidate.exact:
        return "exact"
    if candidate is not ranked[0] or not stands_out(question, candidate, ranked[1:]):
        return "related"
    return "related" if guard.differs(question, candidate.phrasings) else "strong"
