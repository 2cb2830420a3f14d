"""The embedding model in use: the built-in one, or any that litellm reaches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.config import settings
from app.errors import Unavailable
from app.lib import providers
from app.retrieval import builtin_embedder
from app.retrieval.builtin_embedder import Vectors

_TEXTS_PER_REQUEST = 64
_MAX_CHARACTERS = 4000
_INDEXING_TIMEOUT = 60
_QUERY_TIMEOUT = 5


class EmbeddingFailed(Unavailable):
    pass


@dataclass(frozen=True)
class Embedder:
    endpoint: providers.Endpoint | None

    @property
    def name(self) -> str:
        """Stored beside vectors, so that those of two models are never compared."""
        return self.endpoint.model if self.endpoint else builtin_embedder.NAME

    def embed(self, texts: Sequence[str], timeout: float = _INDEXING_TIMEOUT) -> Vectors:
        """Unit vectors. It may call the network, so no transaction may be open."""
        if self.endpoint is None or not texts:
            return builtin_embedder.embed(texts)
        rows: list[list[float]] = []
        try:
            for start in range(0, len(texts), _TEXTS_PER_REQUEST):
                part = [
                    text[:_MAX_CHARACTERS] for text in texts[start : start + _TEXTS_PER_REQUEST]
                ]
                reply = providers.litellm().embedding(
                    input=part, timeout=timeout, **self.endpoint.arguments()
                )
                rows += [row["embedding"] for row in sorted(reply.data, key=lambda r: r["index"])]
            vectors = np.array(rows, dtype=np.float32)
        except Exception as error:  # noqa: BLE001 - each provider fails in ways of its own
            raise EmbeddingFailed(self.endpoint.explain(error)) from None
        if vectors.ndim != 2 or len(vectors) != len(texts) or not np.isfinite(vectors).all():
            raise EmbeddingFailed("The embedding model did not return a vector for each text")
        return builtin_embedder.unit_length(vectors)

    def embed_query(self, query: str) -> Vectors | None:
        """None while the model is down, which leaves a search to the words."""
        try:
            vector: Vectors = self.embed([query], _QUERY_TIMEOUT)[0]
        except EmbeddingFailed:
            return None
        return vector


def configured() -> Embedder:
    chosen = settings()
    if chosen.embedding_model is None:
        return Embedder(None)
    return Embedder(
        providers.Endpoint(
            chosen.embedding_model,
            chosen.embedding_api_base,
            chosen.embedding_api_key,
            "GOLDLOOP_EMBEDDING",
        )
    )


def to_bytes(vector: Vectors) -> bytes:
    return vector.astype("<f2").tobytes()


def from_bytes(stored: bytes) -> Vectors:
    return np.frombuffer(stored, dtype="<f2").astype(np.float32)
