"""Reads OpenInference, the convention of Phoenix and of its instrumentations."""

from typing import Any

from app.ingest.content import messages
from app.ingest.content.values import first_of, parsed
from app.ingest.conventions.attributes import Attributes, Events, Reading, numbered, under
from app.services.traces.shapes import Kind

PREFIXES = frozenset(("openinference", "llm", "input", "output", "retrieval", "metadata"))

_KINDS: dict[str, Kind] = {
    "LLM": "model",
    "RETRIEVER": "retriever",
    **dict.fromkeys(("TOOL", "EMBEDDING", "RERANKER", "GUARDRAIL", "EVALUATOR"), "tool"),
}


def read(attributes: Attributes, events: Events) -> Reading:
    named = str(attributes.get("openinference.span.kind", "")).upper()
    model = first_of(attributes, "llm.model_name", "llm.request.model_name")
    kind = _KINDS.get(named) if named or not model else "model"
    reading = Reading(kind=kind, model=model, trace_metadata=under(attributes, "metadata"))
    if kind == "retriever":
        reading.documents = numbered(attributes, "retrieval.documents", "document.")

    given, returned = _value(attributes, "input"), _value(attributes, "output")
    if "pydantic_ai.all_messages" in attributes:
        # The value is the run's last message in the user's role, which a tool may have written.
        given = None
    asked, replied = _messages(attributes, "input"), _messages(attributes, "output")
    # A chain lists only the first message of its state, so its value leads.
    reading.inputs, reading.outputs = [given, asked], [returned, replied]
    if kind == "model":
        reading.outputs.reverse()
        # The value is the whole request, where the list may have lost messages.
        sent = first_of(given, "messages", "contents") or given
        if asked and not (first_of(given, "input") or messages.is_a_chat(sent)):
            reading.inputs.reverse()
            reading.is_flattened = True
        elif asked and asked[0]["role"] == "system" and not first_of(given, "messages"):
            reading.instructions = first_of(asked[0], "content", "contents")
    return reading


def _value(attributes: Attributes, side: str) -> Any:
    value = attributes.get(f"{side}.value")
    return value if attributes.get(f"{side}.mime_type") == "text/plain" else parsed(value)


def _messages(attributes: Attributes, side: str) -> list[Attributes]:
    found = numbered(attributes, f"llm.{side}_messages", "message.")
    for message in found:
        message.setdefault("role", "assistant" if side == "output" else None)
        message["contents"] = numbered(message, "contents", "message_content.")
        message["tool_calls"] = [
            {name.removeprefix("function."): value for name, value in call.items()}
            for call in numbered(message, "tool_calls", "tool_call.")
        ]
        if name := message.get("function_call_name"):
            message["tool_calls"].append({"name": name})
    return found
