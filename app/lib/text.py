"""Rules about text itself: what is cleaned on entry, and what is left out of an answer."""

import re
from typing import Any

from app.errors import Invalid
from app.lib.limits import MAX_JSON_DEPTH

_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")
_TAG = "think|thinking|reasoning"
# Open WebUI wraps reasoning, tool calls and their results in <details> elements of these types.
_WORKING_STEP = r"""\s(?:[^<>]{0,200}\s)?type=["'](?:reasoning|tool_calls|code_interpreter)["']"""
MARKDOWN_CODE = re.compile(r"```.*?(?:```|\Z)|`[^`\n]*`", re.DOTALL)
_CODE_OR_REASONING = re.compile(
    rf"(?P<code>{MARKDOWN_CODE.pattern})"
    # After a word or a quotation mark, a tag is being talked about.
    r"""|(?<![\w,:] )(?<!["'(“‘])"""
    rf"<(?P<tag>(?:{_TAG})(?=>)|details(?={_WORKING_STEP}))[^<>]*>"
    r".*?(?:(?P<closed></(?P=tag)>)|\Z)"
    rf"|(?P<unopened>(?<=[\n.!?。！？])</(?:{_TAG})>|(?<=\S)</(?:{_TAG})>(?=\n))",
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


def is_terse(words: str) -> bool:
    """Whether it is a label or a title, and no sentence."""
    return len(words) < 40 and words.count(" ") < 3 and not words.endswith(tuple(".!?。！？"))


def without_reasoning(answer: str) -> str:
    """A model's output without its reasoning and tool calls. Never use it on a person's text."""
    if "<" not in answer:
        return answer
    kept: list[str] = []
    position = 0
    for found in _CODE_OR_REASONING.finditer(answer):
        before = answer[position : found.start()]
        if found["unopened"]:
            # Some servers put the opening tag in the prompt, so the answer starts in the block.
            kept, position = [], found.end()
        elif found["closed"] or (found["tag"] and _was_cut_off(found, "".join(kept) + before)):
            kept, position = [*kept, before], found.end()
    return ("".join(kept) + answer[position:]).strip() if position else answer


def _was_cut_off(unclosed: re.Match[str], before: str) -> bool:
    """Output that ends inside its opening block has no answer yet."""
    return not before.strip() and not unclosed[0].partition(">")[2].startswith(" ")


def usable_answer(answer: str | None) -> str | None:
    """What may become an example's answer of a model's output, if anything is left."""
    return none_if_blank(without_reasoning(answer or ""))


def without_inline_data(text: str) -> str:
    return _INLINE_DATA.sub(r"[\1]", text) if ";base64," in text else text


def shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
