"""Any sentence-transformers model, from the hub or a folder, run in this process."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from app.retrieval.builtin_embedder import Vectors
from app.retrieval.encoders import EmbeddingFailed, Encode, hub

PREFIX = "local/"


def load(name: str, data_dir: Path) -> Encode:
    """Downloads the model unless it is on this machine. Either way it takes seconds."""
    if find_spec("sentence_transformers") is None:
        raise EmbeddingFailed(
            f"{PREFIX}{name} needs the extra local-models: pip install '.[local-models]'"
        )
    try:
        model = _open(name, data_dir)
    except Exception as error:  # noqa: BLE001 - each kind of model fails in ways of its own
        raise EmbeddingFailed(f"{name} could not be loaded: {hub.cause_of(error)}") from None
    # Its tokenizer must not be used by two threads at once.
    lock = threading.Lock()

    def encode(texts: Sequence[str]) -> Vectors:
        with lock:
            return np.asarray(model.encode(list(texts), show_progress_bar=False), dtype=np.float32)

    return encode


def _open(name: str, data_dir: Path) -> Any:
    import torch
    from sentence_transformers import SentenceTransformer
    from transformers.utils.logging import disable_progress_bar

    # Requests already run side by side, and a pool of threads would spin on the cores they need.
    torch.set_num_threads(1)
    disable_progress_bar()
    # A model that is already here is opened without any contact with the hub.
    for cache in hub.caches(data_dir):
        if hub.model_folder(cache, name).is_dir():
            with suppress(OSError, ValueError):
                return SentenceTransformer(name, cache_folder=str(cache), local_files_only=True)
    return SentenceTransformer(name, cache_folder=str(hub.writable_cache(data_dir)))
