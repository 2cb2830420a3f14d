"""Scores a question against a shortlist of examples, from 0 to 1."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice

import numpy as np
from numpy.typing import NDArray

from app.retrieval.builtin_embedder import Vectors, unit_length
from app.retrieval.matching.text import sense
from app.retrieval.matching.word_vectors import word_vectors

Terms = Sequence[str]

# Only this many examples shape the comparison, so a longer list leaves their scores alone.
SHORTLIST = 24

_MEANING, _ALIGNMENT, _COVERAGE = 0.58, 0.27, 0.15
_IN_CONTEXT, _NEAREST, _CROWDING = 0.7, 0.3, 0.2
_NEIGHBOURS = 3
# This lifts a model's cosines to the scale of the word score, so that one floor serves both.
_LIFT = 1.25


@dataclass(frozen=True)
class Scores:
    by_example: list[float]
    by_phrasing: list[list[float]]
    """How well each phrasing's words pair off with the question's."""


def by_words(
    question: Terms, examples: Sequence[Sequence[Terms]], rarity: Callable[[Sequence[str]], Vectors]
) -> Scores:
    """Blends the meaning of the whole with how well the single words find partners."""
    sizes = np.array([len(phrasings) for phrasings in examples])
    starts = np.cumsum(sizes) - sizes
    vocabulary, uses = _word_table([question, *(p for phrasings in examples for p in phrasings)])
    vectors = word_vectors(vocabulary)
    senses = list(map(sense, vocabulary))
    weights = np.linalg.norm(vectors, axis=1) ** 0.7
    weights *= np.sqrt(rarity(senses))

    texts = unit_length(uses @ vectors)
    meaning = _similarity_in_context(texts[0], texts[1:], sizes)

    asked = len(set(question))
    likeness = _word_likeness(vectors, senses, asked)
    shares = uses * weights
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
    partners = _best_partners(likeness, uses[1:])
    alignment = (partners @ shares[0, :asked] + shares[1:] @ likeness.max(axis=0, initial=0)) / 2
    coverage = np.maximum.reduceat(partners, starts) @ shares[0, :asked]

    blend = _MEANING * meaning + _COVERAGE * coverage
    blend += _ALIGNMENT * np.maximum.reduceat(alignment, starts)
    aligned = iter(alignment.tolist())
    return Scores(np.clip(blend, 0, 1).tolist(), [list(islice(aligned, len(e))) for e in examples])


def by_model(question: Vectors, phrasings: Vectors, sizes: NDArray[np.intp]) -> Vectors:
    """Compares a model's centred vectors. Each example has `sizes` rows of `phrasings` in turn.

    It gives a row for each: its score, its nearest phrasing's cosine, and its phrasings' sameness.
    """
    starts = np.cumsum(sizes) - sizes
    nearest = np.maximum.reduceat(phrasings @ question, starts)
    cosines = _IN_CONTEXT * _similarity_in_context(question, phrasings, sizes) + _NEAREST * nearest
    sums = _sums(phrasings, sizes)
    sameness = (np.linalg.norm(sums, axis=1) / sizes) ** 2
    # An example that is close to many others is close to many wrong questions too.
    means = unit_length(sums)
    likeness = means @ means[:SHORTLIST].T
    np.fill_diagonal(likeness[:SHORTLIST], 0)
    crowding = np.sort(likeness, axis=1)[:, -_NEIGHBOURS:].sum(axis=1) / _NEIGHBOURS
    scores = lifted(cosines - _CROWDING * (crowding - crowding[:SHORTLIST].mean()))
    return np.column_stack([scores, nearest, sameness])


def lifted(cosines: Vectors) -> Vectors:
    scores: Vectors = 1 - (1 - np.clip(cosines, 0, 1)) ** _LIFT
    return scores


def _similarity_in_context(
    question: Vectors, phrasings: Vectors, sizes: NDArray[np.intp]
) -> Vectors:
    """Cosine with each example's mean, after damping what fails to tell the examples apart.

    That is the ways in which phrasings of one example differ, and what all examples share. The
    damping is a shrunken whitening, solved in the small space that the phrasings span.
    """
    counts = sizes[:, None].astype(np.float32)
    means = _sums(phrasings, sizes) / counts
    # An example's rows keep their spread, and between them as much as half of their mean.
    removed = means * (1 - 0.5 / np.sqrt(counts))
    noise = (phrasings - np.repeat(removed, sizes, axis=0))[: sizes[:SHORTLIST].sum()]
    compared = np.vstack([question, means])
    overlap = compared @ noise.T
    damping = np.linalg.solve(noise @ noise.T + np.eye(len(noise), dtype=np.float32), overlap.T)
    products = compared @ compared.T - overlap @ damping
    lengths = np.sqrt(np.maximum(products.diagonal(), 1e-9))
    cosines: Vectors = products[0, 1:] / (lengths[0] * lengths[1:])
    return cosines


def _sums(phrasings: Vectors, sizes: NDArray[np.intp]) -> Vectors:
    """The sum of each example's rows. A product is several times quicker than `reduceat`."""
    owns = np.repeat(np.eye(len(sizes), dtype=np.float32), sizes, axis=1)
    sums: Vectors = owns @ phrasings
    return sums


def _word_table(texts: Sequence[Terms]) -> tuple[list[str], Vectors]:
    """The distinct words, those of the first text first, and which text uses which."""
    words = list(chain.from_iterable(texts))
    columns = dict(zip(dict.fromkeys(words), count()))
    used = np.fromiter(map(columns.__getitem__, words), np.intp, len(words))
    uses = np.zeros((len(texts), len(columns)), dtype=np.float32)
    uses[np.repeat(np.arange(len(texts)), list(map(len, texts))), used] = 1
    return list(columns), uses


def _best_partners(likeness: Vectors, uses: Vectors) -> Vectors:
    """For each text and each word of the question, the likeness of the text's closest word."""
    texts, columns = np.nonzero(uses > 0)
    with_words, starts = np.unique(texts, return_index=True)
    partners = np.zeros((len(uses), len(likeness)), dtype=np.float32)
    partners[with_words] = np.maximum.reduceat(likeness.T[columns], starts)
    return partners


def _word_likeness(vectors: Vectors, senses: Sequence[str], asked: int) -> Vectors:
    directions = unit_length(vectors)
    likeness: Vectors = np.maximum(directions[:asked] @ directions.T, 0)
    roots = np.array([hash(each) for each in senses])
    likeness[roots[:asked, None] == roots] = 1
    return likeness
