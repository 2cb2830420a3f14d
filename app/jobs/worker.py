"""The job worker: huey's consumer threads, one thread for the sweeps and one for its heartbeat."""

import logging
import threading
import time
from collections.abc import Callable

from flask import Flask
from huey.consumer import Consumer

from app.config import settings
from app.database.transactions import writing
from app.discovery import modules_of
from app.jobs import heartbeat
from app.jobs.queue import queue, sweeps
from app.models.base import new_public_id

log = logging.getLogger(__name__)

# Beside those for suggestions, which mostly wait.
_OTHER_THREADS = 5
_GRACE_SECONDS = 5


class _Consumer(Consumer):  # type: ignore[misc]
    def _set_signal_handlers(self) -> None:
        """The command that owns the process decides when to stop."""


class Worker:
    def __init__(self, app: Flask) -> None:
        modules_of("app.jobs")
        self._app = app
        self._stopping = threading.Event()
        self._sweeper = threading.Thread(target=self._sweep, name="sweeps", daemon=True)
        # It has a thread of its own, because a sweep may wait for a model to load.
        self._beater = threading.Thread(target=self._beat, name="heartbeat", daemon=True)
        self._id = new_public_id()
        with app.app_context():
            self._consumer = _Consumer(
                queue().huey,
                workers=settings().llm_concurrency + _OTHER_THREADS,
                periodic=False,
                initial_delay=0.05,
                max_delay=0.5,
                shutdown_timeout=_GRACE_SECONDS,
            )

    def start(self) -> None:
        self._consumer.start()
        self._sweeper.start()
        self._beater.start()

    def stop(self) -> None:
        """Jobs that outlast the grace period are found again by a sweep."""
        self._stopping.set()
        self._consumer.stop(graceful=True)
        self._sweeper.join(_GRACE_SECONDS)
        self._beater.join(_GRACE_SECONDS)

    def _beat(self) -> None:
        while not self._stopping.is_set():
            self._report(heartbeat.note)
            self._stopping.wait(heartbeat.EVERY_SECONDS)
        self._report(heartbeat.forget)

    def _report(self, change: Callable[[str], None]) -> None:
        try:
            with self._app.app_context(), writing():
                change(self._id)
        except Exception:
            log.exception("The worker could not store its heartbeat")

    def _sweep(self) -> None:
        due = dict.fromkeys(sweeps, 0.0)
        while not self._stopping.is_set():
            for function in [function for function, at in due.items() if at <= time.monotonic()]:
                due[function] = time.monotonic() + sweeps[function]
                try:
                    with self._app.app_context():
                        function()
                except Exception:
                    log.exception("The sweep %s failed", function.__name__)
            self._stopping.wait(0.25)
