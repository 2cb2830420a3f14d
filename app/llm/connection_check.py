"""A one-line request that shows whether the model answers, made by a worker."""

import json
import time
from dataclasses import asdict, dataclass, field

from app.config import settings
from app.llm import model
from app.models.base import db
from app.models.projects import ServerValue
from app.services.suggestions import queue as suggestions

_NAME = "model-check"


@dataclass(frozen=True)
class Check:
    asked_at: float = field(default_factory=time.time)
    seconds: float | None = None
    error: str | None = None

    @property
    def is_open(self) -> bool:
        return self.seconds is None and self.error is None


def store(check: Check) -> None:
    db.session.merge(ServerValue(name=_NAME, value=json.dumps(asdict(check))))


def latest() -> Check | None:
    stored = db.session.get(ServerValue, _NAME)
    check = Check(**json.loads(stored.value)) if stored else None
    if check and check.is_open and time.time() - check.asked_at > settings().llm_timeout + 5:
        return Check(check.asked_at, error="No job worker took the test. Is one running?")
    return check


def perform() -> Check:
    started = time.monotonic()

    def watch(_written: str) -> None:
        if time.monotonic() - started > settings().llm_timeout:
            raise model.ModelFailed(suggestions.timeout_message())

    try:
        model.complete([{"role": "user", "content": "Reply with the word OK."}], watch)
    except model.ModelFailed as failure:
        return Check(error=str(failure))
    return Check(seconds=time.monotonic() - started)
