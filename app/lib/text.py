"""Rules about text itself: what is cleaned on entry, and what is left out of an answer."""

import re
from typing import Any

from app.errors import Invalid
from app.lib.limits import MAX_JSON_DEPTH

_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")
_REASONING_TAG = "think|thinking|reasoning"
_CODE_OR_REASONING = re.compile(
    r"(?P<code>```.*?(?:```|\Z)|`[^`\n]*`)"
    rf"|<(?P<tag>{_REASONING_TAG})>.*?(?:</(?P=tag)>|\Z)"
    rf"|(?P<unopened></(?:{_REASONING_TAG})>)",
    re.DOTALL | re.IGNORECASE,
)
_INLINE_DATA = re.compile(r"data:([\w.+-]{1,40})/[\w.+-]{1,80};base64,[A-Za-z0-9+/=]+")


def clean(text: str) -> str:
    """Drop NUL and replace lone surrogates, which a database or an encoder would refuse."""
    return _UNSTORABLE.sub(lambda found: "" if found[0] == "\x00" else "\ufffd", text)


def clean_json(value: Any, depth: int = 1) -> Any:
    """Clean every string and key of a parsed JSON value."""
    if isinstance(value, str):
        return clean(value)
    if not isinstance(value, dict | list):
        return value
    if depth > MAX_JSON_DEPTH:
        raise Invalid(f"JSON may be nested at most {MAX_JSON_DEPTH} levels deep")
    if isinstance(value, list):
        return [clean_json(item, depth + 1) for item in value]
    return {clean(key): clean_json(item, depth + 1) for key, item in value.items()}


def none_if_blank(text: str | None) -> str | None:
    return text if text and not text.isspace() else None


def same(first: str | None, second: str | None) -> bool:
    """Equal but for what a browser's text box changes unasked."""
    return (first or "").strip().splitlines() == (second or "").strip().splitlines()


def folded(question: str) -> str:
    """Equal for questions that differ only in case and spacing."""
    return " ".join(question.casefold().split())


def without_reasoning(answer: str) -> str:
    """The answer as its user saw it. Tags inside code are text."""
    if "<" not in answer:
        return answer
    kept: list[str] = []
    position = 0
    for found in _CODE_OR_REASONING.finditer(answer):
        if found["code"]:
            continue
        # Some servers put the opening tag in the prompt, so the answer starts inside the block.
        kept = [] if found["unopened"] else [*kept, answer[position : found.start()]]
        position = found.end()
    return ("".join(kept) + answer[position:]).strip() if position else answer


def usable_answer(answer: str | None) -> str | None:
    """What may become a golden answer, if anything is left."""
    return none_if_blank(without_reasoning(answer or ""))


def without_inline_data(text: str) -> str:
    return _INLINE_DATA.sub(r"[\1]", text) if ";base64," in text else text


def shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
