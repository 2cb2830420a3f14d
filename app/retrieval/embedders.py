"""The embedding model that the settings name, or the built-in one until that is ready."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from app.config import Settings, settings
from app.lib import process_cache, providers
from app.retrieval import builtin_embedder
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.encoders import EmbeddingFailed, Encode, default, hub, local, remote
from app.retrieval.encoders.loading import Loader
from app.retrieval.matching.text import latin_share

BUILTIN_SETTING = "builtin"
_MAX_CHARACTERS = 4000

State = Literal["ready", "downloading", "fallback"]


@dataclass(frozen=True)
class Embedder:
    # It is stored beside vectors, so that those of two models are never compared.
    name: str
    encode: Encode
    endpoint: providers.Endpoint | None = None
    # The model that the built-in one stands in for.
    awaited: str | None = None

    @property
    def is_builtin(self) -> bool:
        return self.name == builtin_embedder.NAME

    @property
    def names_kept(self) -> list[str]:
        """Whose stored vectors it does not replace: its own, and those of the awaited model."""
        return [self.name, self.awaited or self.name]

    @property
    def latin_only(self) -> bool:
        """The English models find all texts in another script alike."""
        return self.name in (builtin_embedder.NAME, default.NAME)

    def can_read(self, text: str) -> bool:
        return not self.latin_only or latin_share(text) >= 0.5

    def embed(self, texts: Sequence[str]) -> Vectors:
        """Gives unit vectors. It may call the network, so no transaction may be open."""
        if not texts:
            return np.zeros((0, 0), dtype=np.float32)
        try:
            vectors = self.encode([text[:_MAX_CHARACTERS] for text in texts])
        except EmbeddingFailed:
            raise
        except Exception as error:  # noqa: BLE001 - each runtime fails in ways of its own
            raise EmbeddingFailed(f"{self.name} failed: {hub.cause_of(error)}") from None
        if vectors.ndim != 2 or len(vectors) != len(texts) or not np.isfinite(vectors).all():
            raise EmbeddingFailed("The embedding model did not return a vector for each text")
        return builtin_embedder.unit_length(vectors)

    def embed_query(self, query: str) -> Vectors | None:
        """Gives None while the model is down, which leaves a search to the words."""
        quick = self
        if self.endpoint:
            quick = replace(self, encode=partial(remote.encode_quickly, self.endpoint))
        try:
            vector: Vectors = quick.embed([query])[0]
        except EmbeddingFailed:
            return None
        return vector


BUILTIN = Embedder(builtin_embedder.NAME, builtin_embedder.embed)


@dataclass(frozen=True)
class Readiness:
    model: str
    state: State
    error: str | None = None
    fetched_bytes: int = 0
    # It is known for the default model only.
    total_bytes: int | None = None


def chosen_name() -> str:
    name = settings().embedding_model or default.NAME
    return builtin_embedder.NAME if name == BUILTIN_SETTING else name


def runs_in_process(name: str) -> bool:
    return name.startswith(local.PREFIX) or (
        name == default.NAME and not settings().embedding_model
    )


def configured() -> Embedder:
    """The embedder to use now. The first call starts the download of a model that is missing."""
    name, chosen = chosen_name(), settings()
    if name == builtin_embedder.NAME:
        return BUILTIN
    if runs_in_process(name):
        encode = process_cache.entry(Loader, name).encoder(name, chosen.data_dir)
        return Embedder(name, encode) if encode else replace(BUILTIN, awaited=name)
    endpoint = providers.Endpoint(
        name, chosen.embedding_api_base, chosen.embedding_api_key, "GOLDLOOP_EMBEDDING"
    )
    server = process_cache.entry(remote.Server, name)
    return Embedder(name, partial(server.encode, endpoint, chosen.embedding_batch_size), endpoint)


def preload(chosen: Settings) -> None:
    """Opens the models before the web processes are forked, so that they share one copy."""
    builtin_embedder.embed([""])
    if not chosen.embedding_model:
        default.preload(chosen.data_dir)


def readiness() -> Readiness:
    """Whether the chosen model serves in this process."""
    name = chosen_name()
    if configured().awaited is None:
        return Readiness(name, "ready")
    if error := process_cache.entry(Loader, name).error:
        return Readiness(name, "fallback", error)
    fetched = hub.bytes_fetched(settings().data_dir, name.removeprefix(local.PREFIX))
    total = default.DOWNLOAD_BYTES if name == default.NAME else None
    return Readiness(name, "downloading", None, min(fetched, total or fetched), total)


def to_bytes(vector: Vectors) -> bytes:
    return vector.astype("<f2").tobytes()


def from_bytes(stored: bytes) -> Vectors:
    return np.frombuffer(stored, dtype="<f2").astype(np.float32)


def table_from(stored: Sequence[bytes]) -> Vectors:
    return from_bytes(b"".join(stored)).reshape(len(stored), -1)


def as_stored(vectors: Vectors) -> Vectors:
    """Rounds as storing does, so that a score is the same before and after the worker's turn."""
    return vectors.astype("<f2").astype(np.float32)
