"""Where models from the Hugging Face hub are kept on this machine."""

import os
from contextlib import suppress
from pathlib import Path

# The hub's client and onnxruntime read these when they are imported.
os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


def caches(data_dir: Path) -> tuple[Path, Path]:
    """The hub's usual cache, and one for a service account that cannot write there."""
    from huggingface_hub import constants

    return Path(constants.HF_HUB_CACHE), data_dir / "models"


def writable_cache(data_dir: Path) -> Path:
    usual, own = caches(data_dir)
    with suppress(OSError):
        usual.mkdir(parents=True, exist_ok=True)
    return usual if usual.is_dir() and os.access(usual, os.W_OK) else own


def model_folder(cache: Path, name: str) -> Path:
    return cache / f"models--{name.replace('/', '--')}"


def bytes_fetched(data_dir: Path, name: str) -> int:
    """Reads the disk, so it also follows a download that another process is making."""
    total = 0
    for cache in caches(data_dir):
        with suppress(OSError):
            total += sum(path.stat().st_size for path in model_folder(cache, name).glob("blobs/*"))
    return total


def cause_of(error: BaseException) -> str:
    """The client's own message is a paragraph of advice, and the first cause says more."""
    while error.__cause__:
        error = error.__cause__
    return str(error).strip().partition("\n")[0][:200] or type(error).__name__
