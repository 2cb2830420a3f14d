"""Ranks recorded questions by how near they are to an example's phrasings."""

from collections.abc import Sequence

import numpy as np

from app.retrieval.builtin_embedder import Vectors, unit_length
from app.retrieval.matching import scoring
from app.retrieval.matching.confidence import RELATED_FLOOR
from app.retrieval.matching.library import scan_vectors
from app.retrieval.matching.model_scale import ModelScale
from app.retrieval.matching.text import terms


def word_vectors_of(texts: Sequence[str]) -> Vectors:
    return scan_vectors([terms(text) for text in texts])


def by_words(phrasings: Sequence[str], questions: Vectors) -> Vectors:
    """Scores each of the questions' word vectors from 0 to 1."""
    return _cosines(word_vectors_of(phrasings), questions).clip(0, 1)


def with_model(
    word_scores: Vectors, scale: ModelScale, phrasings: dict[str, Vectors], questions: Vectors
) -> Vectors:
    """Blends in a model's opinion. `phrasings` and `questions` hold its vectors."""
    model = scoring.lifted(
        _cosines(scale.centred(list(phrasings.values())), scale.centred(questions))
    )
    share = float(np.mean([scale.share_for(text) for text in phrasings]))
    return word_scores + share * (model - word_scores)


def best_first(scores: Vectors) -> list[int]:
    """The positions of the scores that reach the floor."""
    near = np.flatnonzero(scores >= RELATED_FLOOR)
    return [int(at) for at in near[np.argsort(-scores[near], kind="stable")]]


def _cosines(phrasings: Vectors, questions: Vectors) -> Vectors:
    """Averages the cosines with the mean of the phrasings and with the nearest one."""
    to_mean = questions @ unit_length(phrasings.mean(axis=0))
    cosines: Vectors = (to_mean + (questions @ phrasings.T).max(axis=1)) / 2
    return cosines
