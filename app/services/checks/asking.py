"""Asks a bot several questions at once. The command and the worker both use it."""

import logging
import queue
import threading
import time
from contextlib import suppress

from flask import Flask, current_app

from app.lib import http_client, text
from app.services.checks.answers import Answer
from app.services.checks.endpoints import BadReply, Endpoint

log = logging.getLogger(__name__)

TRANSIENT_STATUSES = frozenset({408, 429, 500, 502, 503, 504, 529})
_PAUSES = 0.5, 1.5
_MAX_REPLY_BYTES = 4 * 1024 * 1024
# After this many questions in a row that found the bot down, the rest are not asked.
_MAX_OUTAGES = 20


class _Down(Exception):
    """The bot was unreachable, slow or overloaded for as long as one question may take."""


class Asker:
    def __init__(self, endpoint: Endpoint, run_id: str) -> None:
        self._endpoint, self._headers = endpoint, endpoint.headers(run_id)
        self._app: Flask = current_app._get_current_object()  # type: ignore[attr-defined]
        self._done: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._closed = threading.Event()
        # A Retry-After holds back every question, not only the one that got it.
        self._held_until = 0.0
        self._outages = 0
        self.in_flight = 0

    @property
    def free_places(self) -> int:
        return self._endpoint.concurrency - self.in_flight

    def close(self) -> None:
        """No further request is sent, not even a retry."""
        self._closed.set()

    def ask(self, case_id: str, question: str) -> None:
        self.in_flight += 1
        # A daemon thread does not keep an interrupted process waiting for a slow bot.
        threading.Thread(target=self._work, args=(case_id, question), daemon=True).start()

    def collect(self, seconds: float) -> list[Answer]:
        """The answers that have come, after waiting this long at most for the first."""
        answers = []
        with suppress(queue.Empty):
            answers.append(self._done.get(timeout=seconds))
            while True:
                answers.append(self._done.get_nowait())
        self.in_flight -= len(answers)
        return answers

    def _work(self, case_id: str, question: str) -> None:
        answer = error = None
        try:
            with self._app.app_context():
                answer = self._answer_to(self._endpoint.request_for(question, case_id))
        except (BadReply, _Down) as failure:
            error = text.clean(self._endpoint.without_key(str(failure)))
        except Exception:
            log.exception("Asking the bot failed")
            error = "An internal error stopped the question. The log has more"
        self._done.put(Answer(case_id=case_id, answer=answer, error=error))

    def _answer_to(self, body: bytes) -> str:
        if self._outages >= _MAX_OUTAGES:
            raise _Down(
                f"Not asked, because the bot was down for {_MAX_OUTAGES} questions in a row"
            )
        try:
            reply = self._with_retries(body)
        except _Down:
            self._outages += 1
            raise
        self._outages = 0
        if not 200 <= reply.status < 300:
            raise BadReply(self._refusal(reply))
        return self._endpoint.answer_in(reply.body)

    def _with_retries(self, body: bytes) -> http_client.Reply:
        self._wait(0)
        timeout, pauses = self._endpoint.timeout, iter(_PAUSES)
        deadline, left = time.monotonic() + timeout, timeout
        while True:
            asked_for = None
            try:
                reply = self._send(body, left)
                if reply.status not in TRANSIENT_STATUSES:
                    return reply
                cause, asked_for = self._refusal(reply), reply.retry_after
            except http_client.RequestFailed as failure:
                cause = str(failure)
            now, pause = time.monotonic(), next(pauses, None)
            if now >= deadline:
                raise _Down(f"The bot did not answer within {timeout:g} seconds")
            if asked_for is not None and now + asked_for >= deadline:
                raise _Down(f"{cause}. It asked for a wait of {asked_for:.0f} s, past the deadline")
            if asked_for:
                self._held_until = max(self._held_until, now + asked_for)
            if pause is None or max(now + pause, self._held_until) >= deadline:
                raise _Down(cause)
            self._wait(pause if asked_for is None else 0)
            left = max(deadline - time.monotonic(), 0.001)

    def _wait(self, seconds: float) -> None:
        if self._closed.wait(max(seconds, self._held_until - time.monotonic())):
            raise _Down("The run has ended")

    def _send(self, body: bytes, seconds: float) -> http_client.Reply:
        return http_client.request(
            "POST",
            self._endpoint.address,
            body=body,
            headers=self._headers,
            seconds=seconds,
            max_bytes=_MAX_REPLY_BYTES,
        )

    def _refusal(self, reply: http_client.Reply) -> str:
        return f"The bot answered HTTP {reply.status}{self._endpoint.quoted(reply.body)}"
