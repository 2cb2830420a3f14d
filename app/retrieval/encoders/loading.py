"""Gets a model ready in the background, so that no start and no request waits for a download."""

import logging
import threading
import time
from functools import partial
from pathlib import Path

from app.retrieval.encoders import Encode, default, local

log = logging.getLogger(__name__)

RETRY_SECONDS = 60


def load(name: str, data_dir: Path) -> Encode:
    """Waits for the download, if one is needed."""
    if name == default.NAME:
        return partial(default.encode, default.fetch(data_dir))
    return local.load(name.removeprefix(local.PREFIX), data_dir)


class Loader:
    """Each process has one for its model."""

    def __init__(self) -> None:
        self.error: str | None = None
        self._encode: Encode | None = None
        self._lock = threading.Lock()
        self._next_try_at = 0.0

    def encoder(self, name: str, data_dir: Path) -> Encode | None:
        """Gives None until the model is ready, and starts to load it if that is due."""
        with self._lock:
            if self._encode is None and time.monotonic() >= self._next_try_at:
                self._next_try_at = float("inf")
                # Checking its files is quick, and spares a restarted process its worse first match.
                if name == default.NAME and (folder := default.find(data_dir)):
                    self._encode, self.error = partial(default.encode, folder), None
                else:
                    threading.Thread(target=self._load, args=(name, data_dir), daemon=True).start()
            return self._encode

    def _load(self, name: str, data_dir: Path) -> None:
        try:
            from huggingface_hub.utils.tqdm import disable_progress_bars

            disable_progress_bars()
            # The hub's client would log each of its retries, at every try of ours.
            logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
            if self.error is None:
                log.info("Getting %s. The built-in embedder serves meanwhile", name)
            self._encode, self.error = load(name, data_dir), None
            log.info("%s is ready", name)
        except Exception as failure:  # noqa: BLE001 - it is shown, and the load is tried again
            if str(failure) != self.error:
                log.warning("The built-in embedder serves for now. %s", failure)
            self.error, self._next_try_at = str(failure), time.monotonic() + RETRY_SECONDS
