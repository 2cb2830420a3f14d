"""One streamed request to the configured model, which its caller can abandon at any moment."""

import asyncio
import threading
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass
from functools import cache
from typing import Any

from app.config import settings
from app.errors import GoldloopError
from app.lib import providers
from app.services.suggestions import queue as suggestions

ChatMessage = dict[str, Any]
# Gets the text so far a few times a second, and raises to abandon the request.
Watcher = Callable[[str], None]

_WATCH_SECONDS = 0.25
_RETRY_SECONDS = 1
_TRANSIENT_STATUSES = {429, 500, 502, 503, 504, 529}


class ModelFailed(GoldloopError):
    pass


class ToolsRefused(ModelFailed):
    pass


class PromptTooLong(ModelFailed):
    pass


@dataclass(frozen=True)
class Reply:
    # Whole, with any reasoning fields: some servers want them back with the tool results.
    message: ChatMessage
    finish_reason: str | None
    tokens: int


@cache
def _event_loop() -> asyncio.AbstractEventLoop:
    """One for the process, because litellm's cached connections belong to their loop."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="model-requests", daemon=True).start()
    return loop


def complete(messages: list[ChatMessage], watch: Watcher, **options: Any) -> Reply:
    chosen = settings()
    endpoint = providers.Endpoint(
        suggestions.model_name(), chosen.llm_api_base, chosen.llm_api_key, "GOLDLOOP_LLM"
    )
    request = {**endpoint.arguments(), "messages": messages, "timeout": chosen.llm_timeout + 5}
    if chosen.llm_temperature is not None:
        request["temperature"] = chosen.llm_temperature
    pieces: list[str] = []
    running = asyncio.run_coroutine_threadsafe(
        _with_retry(request | options, pieces), _event_loop()
    )
    try:
        while not futures.wait([running], _WATCH_SECONDS).done:
            watch("".join(pieces))
    finally:
        running.cancel()
    try:
        return running.result()
    except ModelFailed:
        raise
    except Exception as error:  # noqa: BLE001 - each provider fails in ways of its own
        raise _failure_kind(error, "tools" in options)(endpoint.explain(error)) from None


def _failure_kind(error: Exception, sent_tools: bool) -> type[ModelFailed]:
    words = str(error).lower()
    if isinstance(error, providers.litellm().ContextWindowExceededError) or "context size" in words:
        return PromptTooLong
    about_tools = "tool" in words or "function" in words
    if sent_tools and about_tools and providers.status_of(error) not in (401, 403, 429):
        return ToolsRefused
    return ModelFailed


async def _with_retry(request: dict[str, Any], pieces: list[str]) -> Reply:
    try:
        return await _stream(request, pieces)
    except Exception as error:
        transient = providers.status_of(error) in _TRANSIENT_STATUSES
        if not transient or _failure_kind(error, "tools" in request) is not ModelFailed:
            raise
        pause = _retry_after(error)
        if pause > request["timeout"] / 2:
            raise
    pieces.clear()
    await asyncio.sleep(pause)
    return await _stream(request, pieces)


def _retry_after(error: Exception) -> float:
    headers = getattr(error, "litellm_response_headers", None) or {}
    asked = str(headers.get("retry-after", ""))
    return int(asked) if asked.isdecimal() else _RETRY_SECONDS


async def _stream(request: dict[str, Any], pieces: list[str]) -> Reply:
    litellm = providers.litellm()
    stream = await litellm.acompletion(
        **request, stream=True, stream_options={"include_usage": True}
    )
    chunks = []
    try:
        async for chunk in stream:
            chunks.append(chunk)
            if chunk.choices and chunk.choices[0].delta.content:
                pieces.append(chunk.choices[0].delta.content)
    finally:
        # Closing the connection is what makes the server stop writing, and billing.
        await stream.aclose()
    whole = litellm.stream_chunk_builder(chunks, messages=request["messages"])
    if whole is None or not whole.choices:
        raise ModelFailed("The model returned an empty answer")
    choice = whole.choices[0]
    message = choice.message.model_dump(exclude_none=True)
    return Reply(message, choice.finish_reason, whole.usage.total_tokens)
