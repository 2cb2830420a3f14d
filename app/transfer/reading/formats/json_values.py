"""Parses one piece of JSON, within the limit on nesting."""

import json
import math
from typing import Any

from app.lib.limits import MAX_JSON_DEPTH

from ..records import BadRow, Skipped
from ..source import Row

_TOO_DEEP = f"is nested more than {MAX_JSON_DEPTH} levels deep"


def _finite(written: str) -> float | None:
    """1e999 would become infinity, which no JSON column can store."""
    number = float(written)
    return number if math.isfinite(number) else None


# Data frames write NaN for a missing value, and hand-edited files hold raw tabs.
_decoder = json.JSONDecoder(parse_constant=lambda _: None, parse_float=_finite, strict=False)


class BrokenJson(BadRow):
    """The syntax is wrong."""


def parse_json(written: str, subject: str) -> Any:
    try:
        value = _decoder.decode(written)
    except RecursionError:
        raise BadRow(f"{subject} {_TOO_DEEP}") from None
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at')} at character {error.pos + 1}"
        raise BrokenJson(f"{subject} is not valid JSON: {cause}") from None
    except ValueError:
        raise BadRow(f"{subject} holds a number with too many digits") from None
    if written.count("{") + written.count("[") > MAX_JSON_DEPTH and _is_too_deep(value):
        raise BadRow(f"{subject} {_TOO_DEEP}")
    return value


def parse_row(number: int, written: str, subject: str) -> Row | Skipped:
    """Raises on broken syntax, since only the caller knows whether later rows can be read."""
    try:
        value = parse_json(written, subject)
    except BrokenJson:
        raise
    except BadRow as problem:
        return Skipped(number, str(problem))
    if not isinstance(value, dict):
        return Skipped(number, f"{subject} is not a JSON object")
    return number, value


def _is_too_deep(value: Any) -> bool:
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(MAX_JSON_DEPTH):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    return bool(level)


def dig(value: Any, *keys: object) -> Any:
    """The value under these keys, or None where a level is missing or is not an object."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) and isinstance(key, str) else None
    return value
