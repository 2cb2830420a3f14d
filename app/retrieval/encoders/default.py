"""The default encoder: all-MiniLM-L6-v2, quantized, on onnxruntime."""

import hashlib
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from app.retrieval.builtin_embedder import Vectors
from app.retrieval.encoders import EmbeddingFailed, hub

NAME = "Xenova/all-MiniLM-L6-v2"
REVISION = "751bff37182d3f1213fa05d7196b954e230abad9"
DOWNLOAD_BYTES = 23_684_031

_TOKENIZER, _WEIGHTS = "tokenizer.json", "onnx/model_quantized.onnx"
_SHA256 = {
    _TOKENIZER: "da0e79933b9ed51798a3ae27893d3c5fa4a201126cef75586296df9b4d2c62a0",
    _WEIGHTS: "afdb6f1a0e45b715d0bb9b11772f032c399babd23bfc31fed1c170afc848bdb1",
}
_MAX_TOKENS = 256
_opening = threading.Lock()


def _snapshot(cache_folder: Path) -> Path:
    return hub.model_folder(cache_folder, NAME) / "snapshots" / REVISION


def _is_intact(folder: Path, name: str) -> bool:
    with suppress(OSError), (folder / name).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == _SHA256[name]
    return False


def find(data_dir: Path) -> Path | None:
    """The folder that holds the model, if each of its files has the pinned checksum."""
    for folder in map(_snapshot, hub.caches(data_dir)):
        if all(_is_intact(folder, name) for name in _SHA256):
            return folder
    return None


def fetch(data_dir: Path) -> Path:
    """Downloads the files that are missing or damaged, and returns the model's folder."""
    if found := find(data_dir):
        return found
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url

    cache_folder = hub.writable_cache(data_dir)
    folder = _snapshot(cache_folder)
    for name in _SHA256:
        _remove_if_damaged(folder, name)
        try:
            # This fails at once without a network, where the download would retry for 25 seconds.
            get_hf_file_metadata(hf_hub_url(NAME, name, revision=REVISION), token=False)
            hf_hub_download(NAME, name, revision=REVISION, cache_dir=cache_folder, token=False)
        except Exception as error:  # noqa: BLE001 - the client passes on its libraries' errors
            raise EmbeddingFailed(
                f"{NAME} could not be downloaded: {hub.cause_of(error)}"
            ) from None
        if _remove_if_damaged(folder, name):
            raise EmbeddingFailed(f"The download of {NAME} is damaged: {name} has a wrong checksum")
    return folder


def _remove_if_damaged(folder: Path, name: str) -> bool:
    path = folder / name
    if not path.exists() or _is_intact(folder, name):
        return False
    # The path is a link to the cached content, which the client would otherwise use again.
    path.resolve().unlink(missing_ok=True)
    path.unlink(missing_ok=True)
    return True


@cache
def _open(folder: Path) -> tuple[Any, Any]:
    import onnxruntime
    from tokenizers import Tokenizer

    onnxruntime.disable_telemetry_events()
    tokenizer = Tokenizer.from_file(str(folder / _TOKENIZER))
    tokenizer.no_padding()
    tokenizer.enable_truncation(_MAX_TOKENS)
    options = onnxruntime.SessionOptions()
    # Requests already run side by side, and a pool of threads would spin on the cores they need.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # An arena would keep the memory of the busiest moment for good.
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False
    weights = str(folder / _WEIGHTS)
    return tokenizer, onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])


def preload(data_dir: Path) -> None:
    """Opens the model if it has been downloaded."""
    if folder := find(data_dir):
        _open(folder)


def encode(folder: Path, texts: Sequence[str]) -> Vectors:
    """Runs one text at a time, because quantization would make a vector depend on its batch."""
    with _opening:
        tokenizer, session = _open(folder)
    vectors = []
    for text in texts:
        ids = np.array([tokenizer.encode(text).ids], dtype=np.int64)
        inputs = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
        vectors.append(session.run(None, inputs)[0][0].mean(axis=0))
    return np.array(vectors, dtype=np.float32)
