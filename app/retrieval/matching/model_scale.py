"""Puts the vectors of any embedding model on one scale."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from app.errors import Invalid
from app.retrieval.builtin_embedder import Vectors, unit_length
from app.retrieval.matching.text import latin_share

MODEL_SHARE = 0.7

# These are unrelated on purpose, so their vectors share only what the model gives to any question.
REFERENCE_QUESTIONS = (
    "How long should I boil an egg?",
    "Why do cats purr?",
    "Who painted this ceiling?",
    "Can I grow tomatoes on a balcony?",
    "What is the offside rule?",
    "my violin keeps going out of tune",
    "When is the next solar eclipse?",
    "Is it safe to swim after a storm?",
    "Where did the Vikings settle?",
    "How do I get candle wax off a carpet?",
    "What does a notary do?",
    "I need a rhyme for silver.",
    "Which knot holds a hammock best?",
    "Do glaciers move in winter?",
    "The bicycle chain slips on hills, what now?",
    "How are prime numbers found?",
    "Should toddlers nap every day?",
    "Tell me about the rules of chess",
    "Are there trains through the mountains?",
    "What makes concrete crack?",
    "How does a parliament pass a law?",
    "Could you suggest a funny novel?",
    "Why is my knee stiff in the morning?",
    "best lens for night photography",
)


class ModelScale:
    """Some models score unrelated texts 0.1 and others 0.8. Centred, both score them about 0."""

    def __init__(self, reference_vectors: ArrayLike, latin_only: bool = False) -> None:
        """Takes the model's vectors for REFERENCE_QUESTIONS."""
        reference = np.asarray(reference_vectors, dtype=np.float32)
        self.width = reference.shape[-1] if reference.ndim else 0
        self._centre = self._checked(reference, len(REFERENCE_QUESTIONS)).mean(axis=0)
        self._latin_only = latin_only

    def centred(self, vectors: Sequence[ArrayLike] | Vectors) -> Vectors:
        return unit_length(self._checked(np.asarray(vectors), len(vectors)) - self._centre)

    def share_for(self, question: str) -> float:
        """How much of a score comes from the model. The rest comes from the words."""
        return MODEL_SHARE * (latin_share(question) if self._latin_only else 1)

    def _checked(self, vectors: ArrayLike, count: int) -> Vectors:
        rows = np.asarray(vectors, dtype=np.float32)
        if rows.shape != (count, self.width):
            raise Invalid(
                f"Expected {count} embedding(s) of {self.width} numbers, got shape {rows.shape}"
            )
        if not (np.isfinite(rows).all() and rows.any(axis=1).all()):
            raise Invalid("An embedding is all zeros, or holds a value that is not a finite number")
        return unit_length(rows)
