"""Turns the value of one field into its type, or says why it cannot."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from .columns import fold
from .formats.json_values import parse_json
from .records import BadRow

Fields = Mapping[str, Any]

# What databases and data frames write for "no value". Only typed fields read these as empty.
_NOTHING = {"", "null", "none", "nan", "nat", "na", "n/a", "#n/a", "\\n", "-"}
_FLAGS = {"true": True, "yes": True, "y": True, "1": True}
_FLAGS |= {"false": False, "no": False, "n": False, "0": False}


def shown(value: object) -> str:
    written = str(value).strip()
    return repr(written if len(written) <= 40 else written[:40] + "…")


def is_nothing(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in _NOTHING)


def text(fields: Fields, name: str) -> str | None:
    value = fields.get(name)
    if value is None or isinstance(value, str):
        return value or None
    if isinstance(value, list | dict):
        raise BadRow(f"{name} is a list or an object, not text")
    return json.dumps(value)


def required_text(fields: Fields, name: str) -> str:
    value = text(fields, name)
    if value is None or value.isspace():
        raise BadRow(f"{name} is empty")
    return value


def choice(fields: Fields, name: str, allowed: Sequence[str]) -> str | None:
    value = fields.get(name)
    if is_nothing(value):
        return None
    if value in allowed:
        return str(value)
    for option in allowed:
        if fold(option) == fold(shown(value)):
            return option
    raise BadRow(
        f"{name} {shown(value)} is not one of {', '.join(allowed)}"
        f" (--column {name}= leaves the column out)"
    )


def flag(fields: Fields, name: str) -> bool:
    value = fields.get(name)
    if is_nothing(value):
        return False
    found = _FLAGS.get(str(value).strip().lower())
    if found is None:
        raise BadRow(f"{name} {shown(value)} is neither true nor false")
    return found


def texts(fields: Fields, name: str) -> list[str]:
    """A list, which a cell holds as JSON or as one item a line."""
    value = fields.get(name)
    if value is None:
        return []
    if not isinstance(value, list):
        cell = (text(fields, name) or "").strip()
        if not (cell.startswith("[") and cell.endswith("]")):
            return [line.strip() for line in cell.splitlines() if line.strip()]
        value = parse_json(cell, name)
    if not all(isinstance(item, str) for item in value):
        raise BadRow(f"{name} is not a list of texts")
    return [item for item in value if item.strip()]


def chat_messages(fields: Fields, name: str) -> list[dict[str, Any]]:
    value = fields.get(name)
    if is_nothing(value):
        return []
    if isinstance(value, str):
        value = parse_json(value.strip(), name)
    if not isinstance(value, list) or not all(
        isinstance(message, dict) and isinstance(message.get("role"), str) for message in value
    ):
        raise BadRow(f"{name} is not a list of chat messages, each with a role")
    return value


def _json_or_text(fields: Fields, name: str) -> Any:
    """Other tools fill columns of these names with anything, which must not cost the row."""
    value = fields.get(name)
    if is_nothing(value):
        return None
    if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
        with suppress(BadRow):
            return parse_json(value.strip(), name)
    return value


def sources(fields: Fields) -> list[dict[str, Any] | str]:
    value = _json_or_text(fields, "sources")
    if isinstance(value, str):
        value = [line.strip() for line in value.splitlines()]
    items = value if isinstance(value, list) else [value]
    return [item if isinstance(item, dict | str) else json.dumps(item) for item in items if item]


def metadata(fields: Fields) -> dict[str, Any]:
    value = _json_or_text(fields, "metadata")
    return value if isinstance(value, dict) else {} if value in (None, []) else {"value": value}


def team_notes(fields: Fields) -> list[Any]:
    """A list of notes as an export has them, or the text of one note."""
    value = _json_or_text(fields, "team_notes")
    items = value if isinstance(value, list) else [value]
    return [item if isinstance(item, dict) else {"text": str(item)} for item in items if item]
