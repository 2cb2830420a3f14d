"""An in-memory index of golden examples, changed one example at a time."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from app.errors import Invalid
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.matching import guard
from app.retrieval.matching.confidence import RELATED_FLOOR, Confidence, stands_out
from app.retrieval.matching.library import Candidate, Example, Library, Meaning, Scope
from app.retrieval.matching.model_scale import ModelScale

_CHECKED_FOR_REVERSAL = 5
_NEAR_COPY_SCORE = 0.6
_REVERSAL_DISCOUNT = 0.95
# It is above every real key, since a tie goes to the newest example.
_TRIAL_KEY = 2**62


@dataclass(frozen=True, slots=True)
class Match:
    key: int
    score: float
    confidence: Confidence


class MatchIndex:
    """Safe to share between threads. Without a model it uses the built-in embedder alone."""

    def __init__(self, model: ModelScale | None = None) -> None:
        self._model = model
        self._library = Library(model.width if model else 0)
        self._lock = threading.Lock()

    def put(self, example: Example, vectors: Mapping[str, ArrayLike] | None = None) -> None:
        """Adds or replaces. `vectors` holds the model's, by text, for any of the phrasings."""
        centred = self._centred(vectors or {})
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
        meaning = self._meaning(question, vector)
        with self._lock:
            found = self._library.candidates(
                question, meaning, Scope(include_auto, agent_id), limit
            )
        ranked = _ranked(question, found)
        return [
            Match(each.example.key, round(each.score, 4), _confidence(question, each, ranked))
            for each in ranked[:limit]
            if round(each.score, 4) >= floor
        ]

    def trial(
        self, example: Example, question: str, vectors: Mapping[str, Vectors]
    ) -> Confidence | None:
        """The confidence of the first match, if `example` took its key's place and were that match.

        `vectors` holds the model's for the phrasings and the question. The index does not change.
        """
        meaning = self._meaning(question, vectors.get(question))
        own = self._centred({text: vectors[text] for text in example.phrasings if text in vectors})
        scope = Scope(include_auto=False, agent_id=example.agent_id, without=example.key)
        with self._lock:
            self._library.put(replace(example, key=_TRIAL_KEY), own)
            try:
                found = self._library.candidates(question, meaning, scope, 1)
            finally:
                self._library.remove(_TRIAL_KEY)
        ranked = _ranked(question, found)
        is_first = ranked[0].example.key == _TRIAL_KEY and ranked[0].score >= RELATED_FLOOR
        return _confidence(question, ranked[0], ranked) if is_first else None

    def _meaning(self, question: str, vector: ArrayLike | None) -> Meaning | None:
        centred = self._centred({} if vector is None else {question: vector})
        return (
            Meaning(centred[question], self._model.share_for(question))
            if self._model and centred
            else None
        )

    def _centred(self, vectors: Mapping[str, ArrayLike]) -> dict[str, Vectors]:
        if not vectors:
            return {}
        if self._model is None:
            raise Invalid("This index was made without an embedding model, so it takes no vectors")
        return dict(zip(vectors, self._model.centred(list(vectors.values())), strict=True))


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
    """Ties go to an example that a person approved, then one for an agent, then the newest."""
    example = candidate.example
    return round(candidate.score, 4), not example.auto, example.agent_id is not None, example.key


def _confidence(question: str, candidate: Candidate, ranked: Sequence[Candidate]) -> Confidence:
    if candidate.example.only_related:
        return "related"
    if candidate.exact:
        return "exact"
    if candidate is not ranked[0] or not stands_out(candidate, ranked[1:]):
        return "related"
    return "related" if guard.differs(question, candidate.phrasings) else "strong"
