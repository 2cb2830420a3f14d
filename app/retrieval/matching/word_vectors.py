"""A vector for any word. Its length says how much meaning the word carries."""

import hashlib
import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from app.retrieval import builtin_embedder, words
from app.retrieval.builtin_embedder import WIDTH, Vectors
from app.retrieval.matching import lexicon
from app.retrieval.matching.text import is_latin

_GRAMMAR_LENGTH = 4.0
_CONTENT_LENGTH = 17.0
# Japanese writes its grammar in this script.
_HIRAGANA = re.compile("[ぁ-ゖ]")


def word_vectors(terms: Iterable[str]) -> Vectors:
    joined = b"".join(map(_packed_vector, terms))
    return np.frombuffer(joined, dtype=np.float32).reshape(-1, WIDTH)


@lru_cache(maxsize=10_000)
def _packed_vector(term: str) -> bytes:
    """Gives bytes, because joining them is several times quicker than stacking arrays."""
    vector = builtin_embedder.token_sums([term])[0] if is_latin(term) else _spelling_vector(term)
    # Uncapped, one rare word of many tokens would outweigh the rest of its question.
    longest = _GRAMMAR_LENGTH if term in lexicon.FOREIGN_GRAMMAR else _CONTENT_LENGTH
    capped = vector * longest / max(longest, float(np.linalg.norm(vector)))
    return bytes(capped.astype(np.float32).tobytes())


def _spelling_vector(term: str) -> Vectors:
    """The model finds all texts of another script alike, so these compare by spelling instead."""
    if words.is_unspaced(term):
        pieces = [term]
        length = _GRAMMAR_LENGTH / 2 if _HIRAGANA.search(term) else _CONTENT_LENGTH * 0.6
    else:
        marked = f" {term}"
        pieces = [marked[start : start + size] for size in (2, 3) for start in range(len(term))]
        length = _CONTENT_LENGTH * min(1.0, len(term) / 5)
    digests = b"".join(hashlib.sha256(piece.encode()).digest() for piece in pieces)
    bits = np.unpackbits(np.frombuffer(digests, dtype=np.uint8)).reshape(-1, WIDTH)
    return builtin_embedder.unit_length((bits.astype(np.float32) - 0.5).sum(axis=0)) * length
