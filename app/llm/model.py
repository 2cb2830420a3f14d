"""One streamed request to the configured model, which its caller can abandon at any moment."""

import asyncio
import copy
import json
import re
import threading
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass
from functools import cache
from typing import Any

from app.config import settings
from app.errors import GoldloopError
from app.lib import process_cache, providers
from app.llm import streamed
from app.llm.server_quirks import ServerQuirks
from app.services.suggestions import queue as suggestion_queue

ChatMessage = dict[str, Any]
# A watcher gets the text so far a few times a second, and raises to abandon the request.
Watcher = Callable[[str], None]

_WATCH_SECONDS = 0.25
_RETRY_SECONDS = 1
_TRANSIENT_STATUSES = {429, 500, 502, 503, 504, 529}
# The number is the same in every request, because Ollama loads the model again when it changes.
_OLLAMA_CONTEXT_TOKENS = 32_768
# The estimate is cautious, since the model's own tokenizer is not at hand.
_BYTES_PER_TOKEN = 3
# The rest of the context is left for the model's reasoning and its answer.
_PROMPT_SHARE = 0.8


class ModelFailed(GoldloopError):
    pass


class ToolsRefused(ModelFailed):
    pass


class PromptTooLong(ModelFailed):
    pass


@dataclass(frozen=True)
class Reply:
    # The message keeps its reasoning fields, because some servers want them back.
    message: ChatMessage
    finish_reason: str | None
    tokens: int


@cache
def _event_loop() -> asyncio.AbstractEventLoop:
    """The process has one event loop, because litellm's cached connections belong to it."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="model-requests", daemon=True).start()
    return loop


def complete(messages: list[ChatMessage], watch: Watcher, **options: Any) -> Reply:
    chosen = settings()
    endpoint = providers.Endpoint(
        suggestion_queue.model_name(), chosen.llm_api_base, chosen.llm_api_key, "GOLDLOOP_LLM"
    )
    request = {**endpoint.arguments(), "messages": messages, "timeout": chosen.llm_timeout + 5}
    if chosen.llm_temperature is not None:
        request["temperature"] = chosen.llm_temperature
    request |= options
    request |= _context_options(request)
    quirks = process_cache.entry(ServerQuirks, (endpoint.model, endpoint.api_base))
    pieces: list[str] = []
    running = asyncio.run_coroutine_threadsafe(_with_retry(request, quirks, pieces), _event_loop())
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


def _context_options(request: dict[str, Any]) -> dict[str, Any]:
    """Ollama has 4,096 tokens unless asked for more, and silently drops what does not fit."""
    is_ollama = request["model"].startswith(("ollama/", "ollama_chat/"))
    tokens = settings().llm_context_tokens or (_OLLAMA_CONTEXT_TOKENS if is_ollama else None)
    if tokens:
        sent = json.dumps([request["messages"], request.get("tools")], ensure_ascii=False)
        if len(sent.encode(errors="replace")) / _BYTES_PER_TOKEN > tokens * _PROMPT_SHARE:
            raise PromptTooLong(
                f"The prompt does not fit into {tokens:,} tokens. Raise GOLDLOOP_LLM_CONTEXT_TOKENS"
            )
    return {"num_ctx": tokens} if is_ollama else {}


def _failure_kind(error: Exception, sent_tools: bool) -> type[ModelFailed]:
    words = str(error).lower()
    if isinstance(error, providers.litellm().ContextWindowExceededError) or "context size" in words:
        return PromptTooLong
    # The error for a failed finish quotes a whole chunk, with its empty fields for tool calls.
    about_tools = re.search("tool|function", words.partition("received chunk")[0])
    if sent_tools and about_tools and providers.status_of(error) not in (401, 402, 403, 429):
        return ToolsRefused
    return ModelFailed


async def _with_retry(request: dict[str, Any], quirks: ServerQuirks, pieces: list[str]) -> Reply:
    try:
        return await _adapting(request, quirks, pieces)
    except Exception as error:
        transient = providers.status_of(error) in _TRANSIENT_STATUSES
        if not transient or _failure_kind(error, "tools" in request) is not ModelFailed:
            raise
        pause = _retry_after(error)
        if pause > request["timeout"] / 2 or providers.is_out_of_credit(error):
            raise
    pieces.clear()
    await asyncio.sleep(pause)
    return await _adapting(request, quirks, pieces)


async def _adapting(request: dict[str, Any], quirks: ServerQuirks, pieces: list[str]) -> Reply:
    """Sends the request again for as long as a refusal shows another form that is worth a try."""
    tried: list[dict[str, Any]] = []
    while True:
        tried.append(quirks.applied_to(request))
        try:
            return await _stream(copy.deepcopy(tried[-1]), pieces)
        except Exception as error:
            quirks.learn_from(error, tried[-1])
            if quirks.applied_to(request) in tried:
                raise


def empty_answer_message() -> str:
    """A web page, or a reply that is not streamed, reads as a stream with nothing in it."""
    if settings().llm_api_base is None:
        return "The model returned an empty answer"
    return (
        "The model returned an empty answer. If it always does, check that GOLDLOOP_LLM_API_BASE "
        "is the address of an API that streams, which often ends with /v1"
    )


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
            if words := streamed.answer_text(chunk):
                pieces.append(words)
    finally:
        # Closing the connection is what makes the server stop writing, and billing.
        await stream.aclose()
    whole = litellm.stream_chunk_builder(chunks, messages=request["messages"])
    if whole is None or not whole.choices:
        raise ModelFailed(empty_answer_message())
    choice = whole.choices[0]
    if choice.finish_reason == providers.FAILED_FINISH:
        raise ModelFailed(providers.BROKE_OFF)
    message = choice.message.model_dump(exclude_none=True)
    if message.get("tool_calls"):
        streamed.add_signatures(message, chunks)
    else:
        message["content"] = "".join(pieces)
    return Reply(message, choice.finish_reason, whole.usage.total_tokens)
