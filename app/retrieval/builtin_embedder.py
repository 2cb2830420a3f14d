"""The offline embedding model that ships with Goldloop: wordllama's static token vectors."""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float32]

NAME = "wordllama/l2_supercat_256"
WIDTH = 256


def _file(name: str) -> Path:
    """The files are read directly, because importing wordllama takes a second and much memory."""
    return Path(str(distribution("wordllama").locate_file(f"wordllama/{name}")))


@cache
def _tokenizer() -> Any:
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_file(str(_file("tokenizers/l2_supercat_tokenizer_config.json")))
    tokenizer.no_padding()
    tokenizer.no_truncation()
    return tokenizer


@cache
def _token_table() -> NDArray[np.float16]:
    """The file holds one table after its header. It is mapped, so all processes share it."""
    path = _file("weights/l2_supercat_256.safetensors")
    start = 8 + int(np.fromfile(path, dtype="<u8", count=1)[0])
    return np.asarray(np.memmap(path, dtype="<f2", mode="r", offset=start)).reshape(-1, WIDTH)


def token_ids(texts: Sequence[str]) -> list[list[int]]:
    encode = _tokenizer().encode
    return [encode(text, add_special_tokens=False).ids for text in texts]


def token_sums(texts: Sequence[str]) -> Vectors:
    """The sum of each text's token vectors."""
    sums = np.zeros((len(texts), WIDTH), dtype=np.float32)
    for row, ids in enumerate(token_ids(texts)):
        sums[row] = _token_table()[ids].sum(axis=0, dtype=np.float32)
    return sums


def unit_length(vectors: Vectors) -> Vectors:
    """Rows of zeros stay zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    scaled: Vectors = vectors / np.maximum(lengths, np.float32(1e-12))
    return scaled


def embed(texts: Sequence[str]) -> Vectors:
    return unit_length(token_sums(texts))
