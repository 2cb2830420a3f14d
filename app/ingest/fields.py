"""Builds spans and scores from untrusted values, for every decoder."""

import json
from datetime import datetime
from typing import Any, cast

from app.errors import Invalid
from app.ingest import chat_content
from app.lib import text
from app.lib.limits import MAX_ID, MAX_REASON
from app.lib.times import as_utc
from app.models.feedback import FeedbackType
from app.services.traces.shapes import Span

_MAX_METADATA_KEYS = 50
_MAX_METADATA_VALUE = 4000
_READ = ("message_id", "agent_id", "user_email", "golden_example_ids", "goldloop_check")
_UP = "1 1.0 true yes up thumbs-up thumb-up thumbsup like liked positive good helpful 👍"
_DOWN = (
    "0 0.0 -1 -1.0 false no down thumbs-down thumb-down thumbsdown dislike disliked negative bad "
    "unhelpful not-helpful 👎"
)
_THUMBS = dict.fromkeys(_UP.split(), FeedbackType.POSITIVE)
_THUMBS |= dict.fromkeys(_DOWN.split(), FeedbackType.NEGATIVE)


def label(value: Any) -> str | None:
    if isinstance(value, bool) or not isinstance(value, str | int):
        return None
    return text.clean(str(value)).strip()[:MAX_ID] or None


def identifier(value: Any, name: str) -> str | None:
    """Unlike a label, it is refused if too long, because two that were cut could be the same."""
    if isinstance(value, str) and len(value) > MAX_ID:
        raise Invalid(f"{name}: at most {MAX_ID} characters")
    return label(value)


def required(value: Any, name: str) -> str:
    if found := identifier(value, name):
        return found
    raise Invalid(f"{name}: required, as text")


def an_object(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Invalid(f"{name}: must be an object")
    return value


def a_list(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise Invalid(f"{name}: must be a list")
    return value


def moment(value: Any) -> datetime | None:
    try:
        return as_utc(datetime.fromisoformat(value))
    except (TypeError, ValueError, OverflowError):
        return None


def thumb(value: Any) -> FeedbackType | None:
    if not isinstance(value, str | int | float):
        return None
    return _THUMBS.get("-".join(str(value).casefold().replace("_", " ").split()))


def comment(value: Any) -> str | None:
    return text.shorten(text.clean(value), MAX_REASON) or None if isinstance(value, str) else None


def metadata(value: Any, *, of_the_trace: bool = True) -> dict[str, Any]:
    """A trace's small values. Of a step's, only those that Goldloop reads."""
    kept: dict[str, Any] = {}
    for key, each in value.items() if isinstance(value, dict) else ():
        is_flat = not isinstance(each, dict | list) or (
            isinstance(each, list) and all(isinstance(item, str) for item in each)
        )
        if (of_the_trace or key in _READ) and is_flat and each is not None and _is_small(each):
            kept[text.clean(key)[:MAX_ID]] = text.clean_json(each)
    return dict(sorted(kept.items(), key=lambda item: item[0] not in _READ)[:_MAX_METADATA_KEYS])


def _is_small(value: Any) -> bool:
    if isinstance(value, int | float):
        return abs(value) < 2**63
    return len(json.dumps(value)) <= _MAX_METADATA_VALUE


def span(given_input: Any, given_output: Any, **fields: Any) -> Span:
    """Reduces a span's input and output to what its kind can add to an answer."""
    kind = fields.get("kind")
    if kind == "retriever":
        fields["sources"] = fields.get("sources") or chat_content.read_sources(given_output)
    elif kind != "tool":
        prompt = chat_content.read_input(given_input)
        fields |= {"question": prompt.question, "history": list(prompt.history)}
        fields["arguments"] = chat_content.read_arguments(given_input)
        fields["is_chore"] = fields.get("is_chore") or (prompt.is_chore and kind == "model")
        fields["answer"] = chat_content.read_output(given_output)
        fields["returned"] = chat_content.read_returned(given_output)
    return cast(Span, {name: value for name, value in fields.items() if value})
