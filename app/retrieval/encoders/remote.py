"""An embedding model on a server that litellm reaches."""

import hashlib
from collections.abc import Sequence

import numpy as np

from app.lib import providers
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.encoders import EmbeddingFailed, TextRefused

INDEXING_TIMEOUT = 60
QUERY_TIMEOUT = 5
# Servers refuse a batch that is too large with one of these statuses.
_MAYBE_TOO_LARGE = (400, 413, 422)
_MOST_VECTORS_KEPT = 10_000


class Server:
    """Remembers the batch size that works, and what a failed call had already paid for."""

    def __init__(self) -> None:
        self._largest_batch: int | None = None
        self._finished: dict[bytes, Vectors] = {}

    def encode(
        self, endpoint: providers.Endpoint, batch_size: int, texts: Sequence[str]
    ) -> Vectors:
        keys = [hashlib.sha256(text.encode()).digest() for text in texts]
        done = {key: kept for key in keys if (kept := self._finished.pop(key, None)) is not None}
        waiting = [
            item for item in dict(zip(keys, texts, strict=True)).items() if item[0] not in done
        ]
        size = min(batch_size, self._largest_batch or batch_size)
        while waiting:
            batch = dict(waiting[:size])
            try:
                vectors = _request(endpoint, INDEXING_TIMEOUT, list(batch.values()))
            except Exception as error:  # noqa: BLE001 - each provider fails in ways of its own
                refused = providers.status_of(error) in _MAYBE_TOO_LARGE
                if refused and len(batch) > 1:
                    size = self._largest_batch = len(batch) // 2
                    continue
                self._keep(done)
                if refused:
                    # The text was at fault, and not the size of its batch.
                    self._largest_batch = None
                    raise TextRefused(endpoint.explain(error)) from None
                raise EmbeddingFailed(endpoint.explain(error)) from None
            done.update(zip(batch, vectors, strict=True))
            del waiting[:size]
        return np.array([done[key] for key in keys], dtype=np.float32)

    def _keep(self, vectors: dict[bytes, Vectors]) -> None:
        kept = [*self._finished.copy().items(), *vectors.items()]
        self._finished = dict(kept[-max(_MOST_VECTORS_KEPT, len(vectors)) :])


def encode_quickly(endpoint: providers.Endpoint, texts: Sequence[str]) -> Vectors:
    """Makes one request with a short timeout, for a caller whose user is waiting."""
    try:
        return _request(endpoint, QUERY_TIMEOUT, list(texts))
    except Exception as error:  # noqa: BLE001 - each provider fails in ways of its own
        raise EmbeddingFailed(endpoint.explain(error)) from None


def _request(endpoint: providers.Endpoint, timeout: float, texts: list[str]) -> Vectors:
    reply = providers.litellm().embedding(input=texts, timeout=timeout, **endpoint.arguments())
    if len(reply.data) != len(texts):
        raise ValueError("it did not return a vector for each text")
    rows = sorted(reply.data, key=lambda row: row["index"])
    return np.array([row["embedding"] for row in rows], dtype=np.float32)
