"""Tells people's text from the other things that a tracer writes in its place."""

import json
import re
from collections.abc import Iterator
from typing import Any

from app.lib import text
from app.lib.limits import MAX_TEXT

_MAX_DEPTH = 6
_MAX_ITEMS = 10
_REDACTED = re.compile(
    r"[\W_]{0,3}(?:content[ _])?redacted(?:-by-litellm)?[\W_]{0,3}|[\[<](?:masked|hidden)[>\]]"
    r"|<fully masked[^<>]*>|\*{3,}",
    re.IGNORECASE,
)
_NOT_FOR_PEOPLE = re.compile(
    # Python's and JavaScript's ways to print an object.
    r"<[\w.]+(?: object\b.*|\(.*\))?>\Z|\[object \w+\]\Z|\[?\{'\w+': "
    r"|\[?[A-Z]\w+\((?:\)|\w+=.*(?:\)\]?|\.\.\.))\Z|\w+=.* (?:additional_kwargs|role|id)=[{'<]"
    # Server-sent events and lines of JSON.
    r"|(?:data|event): ?[^\n]*\n|\{[^\n]*\}\r?\n\{"
    # What Langfuse writes for a value that it cannot record.
    r"|<Upload handling failed|<not serializable|<truncated due to|@@@langfuseMedia:[^@]*@@@\Z",
    re.DOTALL,
)
_KEY_WORD = re.compile(r"[A-Z]?[a-z]+")


def parsed(value: Any) -> Any:
    """Returns the JSON that a string holds, or else the value. JSON that was cut off is None."""
    if not isinstance(value, str) or value.lstrip()[:1] not in ("{", "[", '"'):
        return value
    try:
        return json.loads(value, parse_constant=lambda _: None)
    except json.JSONDecodeError as error:
        ends_early = error.msg.startswith("Unterminated") or error.pos >= len(value.rstrip())
        return None if ends_early and value.startswith(('{"', '[{"')) else value
    except (ValueError, RecursionError):
        return value


def first_of(given: Any, *keys: str) -> Any:
    """Returns the first of these keys' values that is not empty."""
    if isinstance(given, dict):
        for key in keys:
            if value := given.get(key):
                return value
    return None


def cleaned(value: str) -> str | None:
    """Makes text fit to store. Blank text is None."""
    words = text.without_inline_data(text.clean(value)).strip("\r\n")
    return text.none_if_blank(text.shorten(words, MAX_TEXT))


def is_redacted(value: Any) -> bool:
    return isinstance(value, str) and _REDACTED.fullmatch(value.strip()) is not None


def for_people(value: Any) -> str | None:
    """Returns a value's text, unless it is a printed object, a raw stream or a placeholder."""
    words = cleaned(value) if isinstance(value, str) else None
    if not words or is_redacted(words) or _NOT_FOR_PEOPLE.match(words):
        return None
    return words


def key_words(key: str) -> list[str]:
    """Splits `final_answer` and `finalAnswer` alike."""
    return [word.lower() for word in _KEY_WORD.findall(key)]


def texts_in(value: Any, key: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    """Yields the texts in nested objects and lists, each with the key that it is under."""
    if isinstance(value, dict) and depth < _MAX_DEPTH:
        for name, inner in value.items():
            yield from texts_in(inner, name, depth + 1)
    elif isinstance(value, list) and depth < _MAX_DEPTH:
        for inner in value[:_MAX_ITEMS]:
            yield from texts_in(inner, key, depth + 1)
    elif words := for_people(value):
        yield key, words
