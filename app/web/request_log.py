"""An id for each request, in its reply and in the log."""

import logging
import random
import re
import time
from typing import Any

from flask import Flask, Response, request

from app.config import Settings
from app.web import metrics, proxies

log = logging.getLogger(__name__)

_ID, _STARTED = "goldloop.request_id", "goldloop.started"
_PLAIN_ID = re.compile(r"[\w.=-]{1,128}", re.ASCII)
_METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"))


def request_id() -> str:
    environ = request.environ
    if _ID not in environ:
        given = environ.get("HTTP_X_REQUEST_ID")
        usable = given and proxies.came_through_a_proxy() and _PLAIN_ID.fullmatch(given)
        environ[_ID] = given if usable else f"req_{random.getrandbits(96):024x}"
    return str(environ[_ID])


def route() -> tuple[str, str]:
    """The method and the pattern. The address itself may hold a token, an id or search words."""
    method, rule = request.method, request.url_rule
    return method if method in _METHODS else "OTHER", rule.rule if rule else "unknown"


def log_failure(error: Any) -> None:
    log.error("%s %s failed", *route(), exc_info=error)


def init_app(app: Flask, settings: Settings) -> None:
    counters = metrics.open_counters(app) if settings.metrics_token else None
    # Flask's own handler would log the address, which may hold a token.
    app.log_exception = log_failure  # type: ignore[method-assign, assignment]

    @app.before_request
    def start() -> None:
        request.environ[_STARTED] = time.perf_counter()

    @app.after_request
    def finish(response: Response) -> Response:
        response.headers.add("X-Request-Id", request_id())
        status = response.status_code
        logged = settings.log_requests or status >= 500
        if logged or counters:
            now, (method, pattern) = time.perf_counter(), route()
            seconds = now - request.environ.get(_STARTED, now)
            if counters:
                counters.note(method, pattern, status, seconds)
            if logged:
                took = round(seconds * 1000)
                log.info("%s %s %s %s %s ms", request.remote_addr, method, pattern, status, took)
        return response
