"""Holds the examples, and scores the likeliest of them against a question."""

import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from app.retrieval.builtin_embedder import Vectors, unit_length
from app.retrieval.matching import scoring
from app.retrieval.matching.rows import Probe, Rows
from app.retrieval.matching.text import exact_form, sense, terms
from app.retrieval.matching.word_vectors import word_vectors

# The built-in model's leading dimensions stand alone, and half of them shortlist well enough.
SCAN_WIDTH = 128
_PHRASINGS_COMPARED = 8
_HIGHEST_INEXACT = 0.99
# Imagined further examples, so that in a tiny library no word counts as common.
_RARITY_PRIOR = 10


@dataclass(frozen=True, slots=True)
class Example:
    key: int
    phrasings: Sequence[str]
    auto: bool = False
    # It is never above `related`, because it is time-sensitive or needs its conversation.
    only_related: bool = False
    agent_id: str | None = None


@dataclass(frozen=True, slots=True)
class ModelScore:
    """What the embedding model makes of one example."""

    score: float
    # Its share of the example's whole score.
    share: float
    # The cosine of the question with the nearest phrasing.
    nearest: float
    # The mean cosine of the phrasings with each other, which is 1 for a single one.
    sameness: float


@dataclass(frozen=True, slots=True)
class Candidate:
    example: Example
    score: float
    by_model: ModelScore | None
    exact: bool
    phrasings: Sequence[str]
    """The few that were compared, nearest to the question first."""


@dataclass(frozen=True, slots=True)
class Scope:
    include_auto: bool = True
    agent_id: str | None = None
    # The key of an example to leave out.
    without: int | None = None


@dataclass(frozen=True, slots=True)
class _Stored:
    example: Example
    rows: list[int]
    terms: list[scoring.Terms]


@dataclass(frozen=True, slots=True)
class Meaning:
    """A question's centred vector from the model, and the share of a score that it gets."""

    vector: Vectors
    share: float


class Library:
    """Not safe to share between threads. Model vectors arrive centred."""

    def __init__(self, model_width: int = 0) -> None:
        self._rows = Rows(SCAN_WIDTH, model_width)
        self._stored: dict[int, _Stored] = {}
        self._examples_with_sense: Counter[str] = Counter()

    def put(self, example: Example, vectors: Mapping[str, Vectors]) -> None:
        split: list[scoring.Terms] = [tuple(map(sys.intern, terms(p))) for p in example.phrasings]
        forms = [exact_form(phrasing) for phrasing in example.phrasings]
        self.remove(example.key)
        rows = self._rows.claim(example.key, forms, example.auto, example.agent_id)
        self._rows.words.put(rows, scan_vectors(split))
        pairs = zip(rows, example.phrasings, strict=True)
        if embedded := {row: vectors[text] for row, text in pairs if text in vectors}:
            self._rows.model.put(list(embedded), np.array(list(embedded.values())))
        self._stored[example.key] = _Stored(example, rows, split)
        self._examples_with_sense.update(_senses(split))

    def remove(self, key: int) -> None:
        if (stored := self._stored.pop(key, None)) is None:
            return
        self._rows.release(stored.rows)
        for gone in _senses(stored.terms):
            self._examples_with_sense[gone] -= 1
            if not self._examples_with_sense[gone]:
                del self._examples_with_sense[gone]

    def candidates(
        self, question: str, meaning: Meaning | None, scope: Scope, at_least: int
    ) -> list[Candidate]:
        """The likeliest examples with their scores, in no order."""
        asked = terms(question)
        probe = Probe(scan_vectors([asked])[0])
        if meaning and meaning.share:
            probe = Probe(probe.words, meaning.vector, meaning.share)
        visible = self._rows.visible(scope.include_auto, scope.agent_id)
        if scope.without in self._stored:
            visible[self._stored[scope.without].rows] = False
        exact = self._rows.keys_with_text(exact_form(question), visible)
        nearest = self._rows.nearest_keys(probe, visible, max(at_least, scoring.SHORTLIST))
        keys = nearest + sorted(exact.difference(nearest), reverse=True)[:at_least]
        if not keys:
            return []
        compared = [self._nearest_part(self._stored[key], probe) for key in keys]
        words = scoring.by_words(asked, [part.terms for part in compared], self._rarity)
        by_model, found = self._model_scores(probe, compared), []
        for at, key in enumerate(keys):
            score = words.by_example[at]
            aligned = zip(compared[at].example.phrasings, words.by_phrasing[at], strict=True)
            if seen := by_model.get(at):
                score += seen.share * (seen.score - score)
            found.append(
                Candidate(
                    self._stored[key].example,
                    score=1.0 if key in exact else min(score, _HIGHEST_INEXACT),
                    by_model=seen,
                    exact=key in exact,
                    phrasings=[
                        text for text, _ in sorted(aligned, key=itemgetter(1), reverse=True)
                    ],
                )
            )
        return found

    def _nearest_part(self, stored: _Stored, probe: Probe) -> _Stored:
        """The example with only its few closest phrasings."""
        if len(stored.rows) <= _PHRASINGS_COMPARED:
            return stored
        kept = np.argsort(-self._rows.closeness(probe, stored.rows))[:_PHRASINGS_COMPARED]
        example = replace(stored.example, phrasings=[stored.example.phrasings[at] for at in kept])
        return _Stored(example, [stored.rows[at] for at in kept], [stored.terms[at] for at in kept])

    def _model_scores(self, probe: Probe, compared: Sequence[_Stored]) -> dict[int, ModelScore]:
        """By place in `compared`. An example that has no vector yet is left out."""
        rows = np.concatenate([part.rows for part in compared])
        embedded = self._rows.model.has(rows)
        if probe.model is None or not embedded.any():
            return {}
        owners = np.repeat(np.arange(len(compared)), [len(part.rows) for part in compared])
        known, sizes = np.unique(owners[embedded], return_counts=True)
        figures = scoring.by_model(probe.model, self._rows.model.get(rows[embedded]), sizes)
        return {
            at: ModelScore(score, probe.model_share, nearest, sameness)
            for at, (score, nearest, sameness) in zip(known.tolist(), figures.tolist(), strict=True)
        }

    def _rarity(self, senses: Sequence[str]) -> Vectors:
        using = np.array([self._examples_with_sense.get(each, 0) for each in senses], np.float32)
        rarity: Vectors = np.log((len(self._stored) + _RARITY_PRIOR) / (using + 1))
        return rarity


def scan_vectors(texts: Sequence[scoring.Terms]) -> Vectors:
    """A short vector of each text's words, which needs no model."""
    sums = np.empty((len(texts), SCAN_WIDTH), dtype=np.float32)
    for row, text in enumerate(texts):
        sums[row] = word_vectors(dict.fromkeys(text))[:, :SCAN_WIDTH].sum(axis=0)
    return unit_length(sums)


def _senses(texts: Sequence[scoring.Terms]) -> set[str]:
    return set(map(sense, set().union(*texts)))
