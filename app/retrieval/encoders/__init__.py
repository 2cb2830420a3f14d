"""The models that turn a sentence into a vector: the default, another local one, or a server's."""

from collections.abc import Callable, Sequence

from app.errors import Unavailable
from app.retrieval.builtin_embedder import Vectors

Encode = Callable[[Sequence[str]], Vectors]


class EmbeddingFailed(Unavailable):
    pass


class TextRefused(EmbeddingFailed):
    """The server works, but will not take one of the texts."""
