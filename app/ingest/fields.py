"""Checks the ids, times and scores that every decoder takes from untrusted values."""

from datetime import datetime
from typing import Any

from app.errors import Invalid
from app.lib import text
from app.lib.limits import MAX_ID, MAX_REASON
from app.lib.times import as_utc
from app.models.feedback import FeedbackType

_UP = "true yes up thumbs-up thumb-up thumbsup like liked positive good helpful 👍"
_DOWN = (
    "false no down thumbs-down thumb-down thumbsdown dislike disliked negative bad unhelpful "
    "not-helpful 👎"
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
    if not isinstance(value, str | bool):
        return None
    return _THUMBS.get("-".join(str(value).casefold().replace("_", " ").split()))


def number(value: Any) -> float | None:
    try:
        found = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return found if abs(found) < 1e9 and not isinstance(value, bool) else None


def comment(value: Any) -> str | None:
    return text.shorten(text.clean(value), MAX_REASON) if isinstance(value, str) else None
