"""Reads from a stream's chunks what litellm loses when it joins them into one message."""

from typing import Any


def _deltas(chunks: list[Any]) -> list[dict[str, Any]]:
    return [each.choices[0].delta.model_dump(exclude_none=True) for each in chunks if each.choices]


def answer_text(chunk: Any) -> str:
    """On OpenAI's Responses route a model may first comment on what it is about to do."""
    phase = (getattr(chunk, "provider_specific_fields", None) or {}).get("phase")
    if not chunk.choices or phase == "commentary":
        return ""
    return chunk.choices[0].delta.content or ""


def add_signatures(message: dict[str, Any], chunks: list[Any]) -> None:
    """Gemini refuses a tool's result unless its call comes back with its thought signature.

    OpenRouter carries that in `reasoning_details`, and Google's own OpenAI-compatible route in the
    call's `extra_content`.
    """
    deltas = _deltas(chunks)
    if details := [part for delta in deltas for part in delta.get("reasoning_details", ())]:
        message["reasoning_details"] = _joined(details)
    sent = {call.get("id"): call for delta in deltas for call in delta.get("tool_calls", ())}
    for call in message["tool_calls"]:
        if extra := sent.get(call["id"], {}).get("extra_content"):
            call["extra_content"] = extra


def _joined(details: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A block of reasoning arrives in pieces, and its signature holds only for the whole."""
    blocks: list[dict[str, Any]] = []
    for part in details:
        field = {"reasoning.text": "text", "reasoning.summary": "summary"}.get(part.get("type", ""))
        last = blocks[-1] if blocks else {}
        if field and all(last.get(name) == part.get(name) for name in ("type", "index")):
            whole = (last.get(field) or "") + (part.get(field) or "")
            last |= {name: value for name, value in part.items() if value} | {field: whole}
        else:
            blocks.append(dict(part))
    return blocks
