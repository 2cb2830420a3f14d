"""Limits the threads that slow requests may hold, so that votes always find a free one."""

import threading
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from flask import Flask, Response, request

from app.errors import Busy
from app.lib import process_cache

# All of these are for one web process.
THREADS = 16
_MOST_IN_ALL = 10
# Each kind has its own limit, so that paused downloads cannot keep an erasure from starting.
_MOST_OF_KIND = {
    "downloads": 4,
    "uploads": 4,
    "erasures": 4,
    "calls to other servers": 8,
    "logins": 4,
}
_RETRY_AFTER_SECONDS = 5
_KIND = "goldloop.slow_kind"

# The routes that wait for a client or another server, or that work for seconds.
SLOW_ENDPOINTS = {
    "exports.export": "downloads",
    "downloads.export": "downloads",
    "transfer.upload": "uploads",
    "transfer.upload_documents": "uploads",
    "transfer.show": "uploads",
    "end_users.erase_end_user": "erasures",
    "privacy.erase": "erasures",
    "feedback_generate.generate_response": "calls to other servers",
    "webhooks.show": "calls to other servers",
    "webhooks.send_test": "calls to other servers",
    "doctor.show": "calls to other servers",
    "auth.begin_sso": "logins",
    "auth.finish_sso": "logins",
    "voter_settings.check_keys": "calls to other servers",
}


class _Slots:
    def __init__(self) -> None:
        # Reentrant, because the garbage collector may free a slot at any moment.
        self._lock = threading.RLock()
        self._taken = Counter(dict.fromkeys(_MOST_OF_KIND, 0))

    def take(self, kind: str) -> None:
        with self._lock:
            if self._taken[kind] >= _MOST_OF_KIND[kind] or self._taken.total() >= _MOST_IN_ALL:
                message = f"Too many {kind} are under way. Try again shortly"
                raise Busy(message, _RETRY_AFTER_SECONDS)
            self._taken[kind] += 1

    def free(self, kind: str) -> None:
        with self._lock:
            self._taken[kind] -= 1


def _take_slot() -> None:
    """Runs before the access rule, because the CSRF check already reads the whole of an upload."""
    if kind := SLOW_ENDPOINTS.get(request.endpoint or ""):
        process_cache.entry(_Slots).take(kind)
        request.environ[_KIND] = kind


def _hold_slot_while_streaming(response: Response) -> Response:
    if _KIND in request.environ and response.is_streamed:
        # A finalizer runs once: at the stream's end, when it is closed, or when it is dropped.
        kind = request.environ.pop(_KIND)
        free = weakref.finalize(response, process_cache.entry(_Slots).free, kind)
        response.call_on_close(free)
        response.response = _followed_by(response.response, free)
    return response


def _followed_by(chunks: Iterable[Any], action: Callable[[], object]) -> Iterator[Any]:
    try:
        yield from chunks
    finally:
        action()


def _free_slot(_error: BaseException | None) -> None:
    if kind := request.environ.pop(_KIND, None):
        process_cache.entry(_Slots).free(kind)


def init_app(app: Flask) -> None:
    app.before_request(_take_slot)
    app.after_request(_hold_slot_while_streaming)
    app.teardown_request(_free_slot)
