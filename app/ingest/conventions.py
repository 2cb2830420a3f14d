"""Reads a span's attributes in the Langfuse, OpenInference, GenAI and Vercel conventions."""

import re
from collections import defaultdict
from typing import Any

from app.ingest import chat_content, fields
from app.ingest.chat_content import parsed
from app.services.traces.shapes import Kind, Span

Attributes = dict[str, Any]

_INPUT = (
    *("langfuse.trace.input", "langfuse.observation.input", "gen_ai.input.messages"),
    *("ai.prompt.messages", "ai.prompt", "input.value"),
)
_OUTPUT = (
    *("langfuse.trace.output", "langfuse.observation.output", "gen_ai.output.messages"),
    *("ai.response.text", "output.value"),
)
_USER = (
    *("user.id", "langfuse.user.id", "enduser.id"),
    *("ai.telemetry.metadata.userId", "ai.telemetry.metadata.user_id"),
    *("ai.settings.context.userId", "ai.settings.context.user_id"),
)
_SESSION = (
    *("session.id", "langfuse.session.id", "gen_ai.conversation.id"),
    *("ai.telemetry.metadata.sessionId", "ai.telemetry.metadata.session_id"),
    *("ai.settings.context.sessionId", "ai.settings.context.session_id"),
)
_MODEL = (
    *("langfuse.observation.model.name", "llm.model_name"),
    *("gen_ai.request.model", "gen_ai.response.model", "ai.model.id"),
)
_KIND = "langfuse.observation.type", "openinference.span.kind", "gen_ai.operation.name"
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("generation", "llm", "chat", "text_completion", "generate_content"), "model"),
    **dict.fromkeys(("retriever", "retrieval"), "retriever"),
    **dict.fromkeys(("tool", "execute_tool", "embedding", "embeddings", "reranker"), "tool"),
    **dict.fromkeys(("guardrail", "evaluator"), "tool"),
}
_OF_THE_TRACE = "ai.telemetry.metadata", "metadata", "langfuse.trace.metadata"
_OF_A_STEP = "langfuse.observation.metadata", "ai.settings.context"
_NUMBERED = re.compile(
    r"(llm\.input_messages|llm\.output_messages|retrieval\.documents|gen_ai\.prompt"
    r"|gen_ai\.completion)\.(\d{1,5})\.(?:message\.|document\.)?(.+)"
)
_HEALTH_CHECK_TAG = "litellm-internal-health-check"


def kind_named(name: Any) -> Kind | None:
    return _KINDS.get(str(name).lower())


def read(attributes: Attributes, **ids: Any) -> Span:
    lists = _numbered_lists(attributes)
    kind = _kind(attributes)
    given_input = lists.get("llm.input_messages") or lists.get("gen_ai.prompt")
    given_output = lists.get("llm.output_messages") or lists.get("gen_ai.completion")
    documents = lists.get("retrieval.documents") or attributes.get("gen_ai.retrieval.documents")
    parent_id = ids["parent_id"] = ids["parent_id"] if (ids["parent_id"] or "").strip("0") else None
    return fields.span(
        given_input or _text_or_json(attributes, _INPUT),
        given_output or _text_or_json(attributes, _OUTPUT),
        **ids,
        kind=kind,
        is_root=not parent_id or attributes.get("langfuse.internal.is_app_root") in (True, "true"),
        is_chore=_HEALTH_CHECK_TAG in str(attributes.get("langfuse.trace.tags")),
        sources=chat_content.read_sources(parsed(documents)) if documents else None,
        user_id=fields.label(_first(attributes, _USER)),
        session_id=fields.label(_first(attributes, _SESSION)),
        model=fields.label(_first(attributes, _MODEL)) if kind != "tool" else None,
        metadata=fields.metadata(_under(attributes, _OF_A_STEP), of_the_trace=False)
        | fields.metadata(_under(attributes, _OF_THE_TRACE)),
    )


def _first(attributes: Attributes, names: tuple[str, ...]) -> Any:
    return next((attributes[name] for name in names if attributes.get(name)), None)


def _text_or_json(attributes: Attributes, names: tuple[str, ...]) -> Any:
    """An answer may itself be JSON, which only some conventions tell."""
    name = next((each for each in names if attributes.get(each)), "")
    mime_type = attributes.get(name.replace(".value", ".mime_type"))
    is_plain = name == "ai.response.text" or mime_type == "text/plain"
    return attributes.get(name) if is_plain else parsed(attributes.get(name))


def _kind(attributes: Attributes) -> Kind | None:
    if named := next(filter(None, (kind_named(attributes.get(name)) for name in _KIND)), None):
        return named
    operation = str(attributes.get("ai.operationId", ""))
    if operation.startswith(("ai.toolCall", "ai.embed")):
        return "tool"
    is_call = operation.endswith((".doGenerate", ".doStream")) or "llm.request.type" in attributes
    unnamed = not any(name in attributes for name in _KIND) and not operation
    return "model" if is_call or (unnamed and _first(attributes, _MODEL)) else None


def _numbered_lists(attributes: Attributes) -> dict[str, list[Attributes]]:
    """Gathers attributes such as `llm.input_messages.0.message.role` into lists of objects."""
    found: dict[str, dict[int, Attributes]] = defaultdict(lambda: defaultdict(dict))
    for key, value in attributes.items():
        if match := _NUMBERED.match(key):
            item = found[match[1]][int(match[2])]
            if match[3].endswith(".message_content.text"):
                item.setdefault("parts", []).append(value)
            elif match[3] != "parts":
                item[match[3]] = value
    return {name: [items[at] for at in sorted(items)] for name, items in found.items()}


def _under(attributes: Attributes, names: tuple[str, ...]) -> Attributes:
    """Metadata is one attribute of JSON, or an attribute for each key."""
    found: Attributes = {}
    for key, value in attributes.items():
        if key.startswith(names):
            name = next(each for each in names if key.startswith(each))
            if key.startswith(f"{name}."):
                found[key[len(name) + 1 :]] = parsed(value)
            elif key == name and isinstance(whole := parsed(value), dict):
                found |= whole
    return found
