"""Declaring jobs and sweeps, and queueing them through huey."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from flask import Flask, current_app

from app.database.backends import backend
from app.database.transactions import writing

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., None])

_jobs: dict[str, Callable[..., None]] = {}
_exclusive: dict[str, threading.Lock] = {}
sweeps: dict[Callable[[], None], float] = {}


def _name(function: Callable[..., None]) -> str:
    return f"{function.__module__}.{function.__name__}"


def job(function: Function) -> Function:
    """Runs in a worker thread, in an app context. It must be safe to run twice."""
    _jobs[_name(function)] = function
    return function


def exclusive_job(function: Function) -> Function:
    """A job that a worker skips while it is already running it."""
    _exclusive[_name(function)] = threading.Lock()
    return job(function)


def sweep(every_seconds: float) -> Callable[[Function], Function]:
    """A quick look, by every worker, for rows that need a job."""

    def register(function: Function) -> Function:
        sweeps[function] = every_seconds
        return function

    return register


@dataclass(frozen=True)
class Queue:
    huey: Any
    task: Any


def _run(app: Flask, name: str, arguments: tuple[object, ...]) -> None:
    lock = _exclusive.get(name) or threading.Lock()
    if lock.acquire(blocking=False):
        try:
            with app.app_context():
                _jobs[name](*arguments)
        finally:
            lock.release()


def queue() -> Queue:
    """Opened on first use, so that each process has connections of its own."""
    app: Flask = current_app._get_current_object()  # type: ignore[attr-defined]
    if "jobs" not in app.extensions:
        # huey creates its tables here, which two processes must not do at once.
        with writing():
            huey = backend().job_queue()

        def run_job(name: str, arguments: tuple[object, ...]) -> None:
            _run(app, name, arguments)

        app.extensions["jobs"] = Queue(huey, huey.task()(run_job))
    opened: Queue = app.extensions["jobs"]
    return opened


def enqueue(function: Callable[..., None], *arguments: object, priority: int = 0) -> None:
    """Call it after the commit, outside any write transaction."""
    try:
        queue().task(_name(function), arguments, priority=priority)
    except Exception:
        log.exception("Could not queue %s; a sweep will pick its work up", _name(function))
