"""Keeps a running suggestion's row up to date, and notices when it has to stop."""

import time
from typing import Any

from app.database.transactions import writing
from app.lib import text
from app.llm.model import ModelFailed
from app.llm.sources import Source
from app.models.base import utc_now
from app.models.projects import Project
from app.models.suggestions import Progress, Suggestion
from app.services.suggestions import queue as suggestion_queue

# A save is how it notices that it has been cancelled, so a silent model gets one too.
_SAVE_EVERY_SECONDS = 1
_MAX_STEP = 200


class Abandoned(Exception):
    """The suggestion was cancelled, or its feedback deleted."""


class Reporter:
    def __init__(self, project: Project, suggestion: Suggestion) -> None:
        self._project = project
        self._id, self._deadline = suggestion.id, suggestion.deadline
        self._started = self._saved = time.monotonic()
        self._text = ""
        self._steps: list[str] = []
        self._sources: dict[tuple[str, str], dict[str, Any]] = {}
        self.tool_calls = 0
        self.tokens = 0

    def watch(self, written: str) -> None:
        if self._deadline and utc_now() >= self._deadline:
            raise ModelFailed(suggestion_queue.timeout_message())
        visible = text.without_reasoning(text.clean(written))
        if visible != self._text or time.monotonic() - self._saved > _SAVE_EVERY_SECONDS:
            self._text = visible
            self._save()

    def step(self, words: str, found: list[Source] | None = None) -> None:
        words = text.shorten(text.clean(words), _MAX_STEP)
        self._steps.append(words if found is None else f"{words}: {len(found) or 'none'} found")
        for source in found or ():
            self._sources.setdefault(
                (source.citation["kind"], source.citation["id"]), source.citation
            )
        self._text = ""
        self._save()

    def finish(self, answer: str) -> None:
        self._text = answer
        self._save(progress=Progress.DONE)

    def fail(self, cause: str) -> None:
        self._text = ""
        self._save(progress=Progress.FAILED, error=text.clean(cause))

    def _save(self, **ending: Any) -> None:
        self._saved = time.monotonic()
        with writing(self._project):
            still_wanted = suggestion_queue.report(
                self._id,
                text=self._text,
                steps=self._steps,
                sources=list(self._sources.values()),
                tool_calls=self.tool_calls,
                tokens=self.tokens,
                duration_ms=round((self._saved - self._started) * 1000),
                **ending,
            )
        if not still_wanted:
            raise Abandoned
