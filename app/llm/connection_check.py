"""A short exchange with one tool round, which shows whether the model can write suggestions."""

import json
import time
from dataclasses import asdict, dataclass, field

from app.config import settings
from app.lib import providers
from app.llm import loop, model, tools
from app.llm.model import ChatMessage, ModelFailed, ToolsRefused
from app.models.base import db
from app.models.projects import ServerValue
from app.services.suggestions import queue as suggestion_queue

_NAME = "model-check"
_QUESTION = "When does the shop open? Look it up with search_knowledge_base, then answer briefly."
_RESULT = json.dumps({"results": [{"title": "Opening hours", "text": "The shop opens at ten."}]})


@dataclass(frozen=True)
class Check:
    asked_at: float = field(default_factory=time.time)
    seconds: float | None = None
    error: str | None = None
    warning: str | None = None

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
    """It loads litellm, so a web process leaves it to a worker."""
    providers.litellm()
    started = time.monotonic()

    def watch(_written: str) -> None:
        if time.monotonic() - started > settings().llm_timeout:
            raise ModelFailed(suggestion_queue.timeout_message())

    try:
        warnings = [_try_a_tool_round(watch), _retirement()]
    except ModelFailed as failure:
        return Check(error=str(failure))
    warning = ". ".join(filter(None, warnings)) or None
    return Check(seconds=time.monotonic() - started, warning=warning)


def _try_a_tool_round(watch: model.Watcher) -> str | None:
    """Returns a warning if the model answers, but without tools."""
    messages: list[ChatMessage] = [{"role": "user", "content": _QUESTION}]
    try:
        reply = model.complete(messages, watch, tools=tools.definitions())
    except ToolsRefused:
        loop.answer_in(model.complete([{"role": "user", "content": "Say OK."}], watch))
        return "The model server refuses tools, so Goldloop searches on the model's behalf"
    if not (calls := reply.message.get("tool_calls")):
        loop.answer_in(reply)
        return (
            "The model did not call the tool that it was asked to, so its suggestions may cite no "
            "sources. Set GOLDLOOP_LLM_MODEL to a model that calls tools"
        )
    results = [{"role": "tool", "tool_call_id": call["id"], "content": _RESULT} for call in calls]
    try:
        reply = model.complete(
            [*messages, reply.message, *results], watch, tools=tools.definitions()
        )
        # A model that wants to look further has also taken the result.
        if not reply.message.get("tool_calls"):
            loop.answer_in(reply)
    except ModelFailed as failure:
        raise ModelFailed(f"The model called a tool, but failed on its result. {failure}") from None
    return None


def _retirement() -> str | None:
    name = suggestion_queue.model_name()
    if settings().llm_api_base is None and (day := providers.retirement_date(name)):
        return f"The retirement date of {name} is {day}. Set GOLDLOOP_LLM_MODEL to a newer model"
    return None
