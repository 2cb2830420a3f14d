"""The check routes of a Goldloop server, as `goldloop check` calls them."""

import json
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from app.errors import Invalid, Unavailable
from app.lib import http_client
from app.lib.limits import MEGABYTE
from app.services.checks.answers import Answer
from app.services.checks.asking import TRANSIENT_STATUSES
from app.services.checks.reports import RunReport, RunSummary
from app.services.checks.snapshots import Selection

Shape = TypeVar("Shape", bound=BaseModel)

_SECONDS = 120
_MAX_REPLY_BYTES = 1024 * MEGABYTE
# Together they outlast a restart of the server.
_PAUSES = 1, 2, 4, 8, 15
_LONGEST_PAUSE = 60
# Even the longest answers keep a request of this many under the server's limit.
_ANSWERS_AT_ONCE = 25


class _Listed(BaseModel):
    total: int


class Client:
    def __init__(self, url: str, key: str) -> None:
        http_client.parse(url)
        if not (key.isascii() and key.isprintable()):
            raise Invalid("GOLDLOOP_API_KEY has a character that a header cannot hold")
        self._url = url.rstrip("/")
        self._headers = {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}

    def start(self, selection: Selection) -> RunReport:
        # A key that could not read the results is refused before the bot is asked anything.
        self._call(_Listed, "GET", "?limit=1", pauses=_PAUSES[:1])
        # A repeat could start a second run.
        return self._call(RunReport, "POST", "", selection.model_dump(), pauses=())

    def send(self, run_id: str, answers: Sequence[Answer]) -> None:
        for first in range(0, len(answers), _ANSWERS_AT_ONCE):
            some = [answer.model_dump() for answer in answers[first : first + _ANSWERS_AT_ONCE]]
            self._call(RunSummary, "POST", f"/{run_id}/answers", {"answers": some})

    def read(self, run_id: str, *, cases: bool) -> RunReport:
        return self._call(RunReport, "GET", f"/{run_id}?cases={json.dumps(cases)}")

    def cancel(self, run_id: str) -> None:
        """If this fails too, the server ends the run by itself later."""
        with suppress(Unavailable):
            self._call(RunSummary, "POST", f"/{run_id}/cancel", pauses=(), seconds=5)

    def _call(
        self,
        shape: type[Shape],
        method: str,
        path: str,
        content: Any = None,
        pauses: Sequence[float] = _PAUSES,
        seconds: float = _SECONDS,
    ) -> Shape:
        body = None if content is None else json.dumps(content, ensure_ascii=False).encode()
        for pause in (*pauses, None):
            try:
                reply = http_client.request(
                    method,
                    f"{self._url}/checks{path}",
                    body=body,
                    headers=self._headers,
                    seconds=seconds,
                    max_bytes=_MAX_REPLY_BYTES,
                )
            except http_client.RequestFailed:
                if pause is None:
                    raise
                time.sleep(pause)
                continue
            if pause is None or reply.status not in TRANSIENT_STATUSES:
                break
            time.sleep(min(reply.retry_after or pause, _LONGEST_PAUSE))
        return self._parsed(shape, reply)

    def _parsed(self, shape: type[Shape], reply: http_client.Reply) -> Shape:
        with suppress(ValidationError):
            if reply.status < 300:
                return shape.model_validate_json(reply.body)
        try:
            cause = json.loads(reply.body)["detail"]
        except (ValueError, LookupError, TypeError):
            cause = "That is no reply of Goldloop's. Check --server"
        hint = ". Check GOLDLOOP_API_KEY" if reply.status in (401, 403) else ""
        raise Unavailable(f"{self._url} answered HTTP {reply.status}: {cause}{hint}")
