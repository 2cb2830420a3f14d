"""Reads questions, answers and sources from the many shapes in which tools record them."""

import json
import re
from typing import Any, NamedTuple

from app.lib import text
from app.lib.limits import MAX_TEXT

_MAX_TURNS = 40
_MAX_DEPTH = 6
_MAX_ARGUMENTS = 10
_MAX_SOURCE_TEXT = 4000
_ROLES = {"user": "user", "human": "user", "system": "system", "developer": "system"}
_ROLES |= dict.fromkeys(("assistant", "ai", "model", "aimessagechunk"), "assistant")
_TEXT_PARTS = (None, "text", "input_text", "output_text")
_QUESTION_KEYS = (
    *("question", "query", "sys.query", "user_input", "user_message", "message", "messages"),
    *("input", "inputs", "prompt", "text", "content", "contents", "kwargs", "args", "body"),
)
_ANSWER_KEYS = (
    *("answer", "response", "reply", "output", "outputs", "content", "text", "result"),
    *("completion", "message", "messages", "choices", "generations", "candidates", "kwargs"),
    "data",
)
_SOURCE_FIELDS = {
    "id": ("id", "document_id", "doc_id"),
    "title": ("title", "document_name", "name"),
    "url": ("url", "source_url", "link"),
    "text": ("text", "content", "page_content", "pageContent"),
    "score": ("score",),
}
_CHORE = re.compile(
    r"\b(?:generate|write|provide|create)\b[^.\n]{0,60}\btitle\b[^.\n]{0,80}"
    r"\b(?:conversation|chat history)\b|^### Task:\n(?:Generate|Suggest|Analyze)",
    re.IGNORECASE,
)
_STATUS = re.compile(r"(?:ok|success(?:ful)?|succeeded|done|completed?|成功)[.!]?", re.IGNORECASE)
_TRACE_ID = re.compile(r"[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12}")


class Prompt(NamedTuple):
    question: str | None = None
    history: tuple[dict[str, str], ...] = ()
    # It asks for the chat's title, or the like.
    is_chore: bool = False


def parsed(value: Any) -> Any:
    """Attributes are strings, which may or may not hold JSON."""
    if isinstance(value, str) and value.lstrip()[:1] in ("{", "[", '"'):
        try:
            return json.loads(value, parse_constant=lambda _: None)
        except (ValueError, RecursionError):
            pass
    return value


def _cleaned(value: str) -> str | None:
    return text.none_if_blank(text.shorten(text.without_inline_data(text.clean(value)), MAX_TEXT))


def _words(content: Any) -> str | None:
    """A message's text, without its images, reasoning and tool calls."""
    if isinstance(content, str):
        return _cleaned(content)
    texts = []
    for part in content if isinstance(content, list) else ():
        if isinstance(part, dict) and part.get("type") in _TEXT_PARTS and not part.get("thought"):
            part = part.get("text", part.get("content"))
        if isinstance(part, str):
            texts.append(part)
    return _cleaned("\n\n".join(texts))


def _turn(message: Any) -> tuple[str, str | None] | None:
    """The role and text of a chat message, in OpenAI's, LangChain's or the GenAI shape."""
    if isinstance(message, list) and len(message) == 2 and str(message[0]) in _ROLES:
        return _ROLES[message[0]], _words(message[1])
    if not isinstance(message, dict):
        return None
    inner = message.get("kwargs") or message.get("data")
    if isinstance(inner, dict) and "content" in inner:
        classes = message.get("id")
        named = (
            str(classes[-1]).removesuffix("Message")
            if classes and "lc" in message and isinstance(classes, list)
            else None
        )
        message = {"type": named or message.get("type")} | inner
    role = str(message.get("role") or message.get("type")).lower()
    if role not in _ROLES and "role" not in message:
        return None
    content = message.get("content") or message.get("parts") or message.get("text")
    return _ROLES.get(role, "tool"), _words(content)


def _turns(value: Any) -> list[tuple[str, str | None]]:
    return list(filter(None, map(_turn, value if isinstance(value, list) else [value])))


def _history(turns: list[tuple[str, str | None]]) -> tuple[dict[str, str], ...]:
    spoken = ((role, words) for role, words in turns if role in ("user", "assistant"))
    return tuple({"role": role, "content": words} for role, words in spoken if words)[-_MAX_TURNS:]


def read_input(value: Any, depth: int = 0) -> Prompt:
    if isinstance(value, str):
        return Prompt(_cleaned(value), is_chore=_CHORE.search(value[:2000]) is not None)
    if turns := _turns(value):
        asked = [at for at, (role, words) in enumerate(turns) if role == "user" and words]
        if not asked:
            return Prompt()
        question = turns[asked[-1]][1] or ""
        told = (question, *(words or "" for role, words in turns if role == "system"))
        is_chore = any(_CHORE.search(each[:2000]) for each in told)
        return Prompt(question, _history(turns[: asked[-1]]), is_chore)
    for inner in _candidates(value, _QUESTION_KEYS, depth):
        if (found := read_input(inner, depth + 1)).question:
            given = (
                value.get("chat_history") or value.get("history")
                if isinstance(value, dict)
                else None
            )
            return found._replace(history=found.history or _history(_turns(given)))
    return Prompt()


def read_arguments(value: Any) -> list[str]:
    """The texts that a traced function was called with, if nothing marks one as the question."""
    if isinstance(value, list) and any(isinstance(each, str) for each in value):
        # JavaScript has no named arguments, so they come as a plain list.
        value = None if _turns(value) else {"args": value}
    if not isinstance(value, dict) or read_input(value | {"args": None}).question:
        return []
    in_order, by_name = value.get("args"), value.get("kwargs")
    given = [
        *(in_order if isinstance(in_order, list) else ()),
        *(by_name.values() if isinstance(by_name, dict) else ()),
    ]
    texts = (read_input(each).question for each in given[:_MAX_ARGUMENTS])
    return list(filter(None, texts))


def read_output(value: Any, depth: int = 0) -> str | None:
    if isinstance(value, str):
        return _cleaned(value)
    if turns := _turns(value):
        role, words = turns[-1]
        return words if role == "assistant" else None
    if isinstance(value, list) and all(isinstance(part, str) for part in value):
        # A streamed answer is recorded as its chunks. A function may also return its trace's id.
        return _cleaned("".join(part for part in value if not _TRACE_ID.fullmatch(part)))
    if isinstance(value, list) and all(map(_is_pair, value)):
        # Gradio's older chats are pairs of a question and its answer.
        return _cleaned(value[-1][1])
    if isinstance(value, dict) and "data" in value:
        # A web reply has its content there, and only its status in `message` or `result`.
        value = {key: each for key, each in value.items() if not _is_status(key, each)}
    if isinstance(value, list) and any(isinstance(p, dict) and "type" in p for p in value):
        return _words(value)
    found = (read_output(inner, depth + 1) for inner in _candidates(value, _ANSWER_KEYS, depth))
    return next(filter(None, found), None)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list) and [type(each) for each in value] == [str, str]


def _is_status(key: str, value: Any) -> bool:
    return (
        key in ("message", "result") and isinstance(value, str) and bool(_STATUS.fullmatch(value))
    )


def read_returned(value: Any) -> list[str]:
    """The texts of a tuple that a traced function returned, which looks like a short stream."""
    if not isinstance(value, list) or not 1 < len(value) <= _MAX_ARGUMENTS:
        return []
    return list(filter(None, (_cleaned(each) for each in value if isinstance(each, str))))


def _candidates(value: Any, keys: tuple[str, ...], depth: int) -> list[Any]:
    if depth >= _MAX_DEPTH:
        return []
    if isinstance(value, dict):
        return [value[key] for key in keys if key in value]
    return value[:10] if isinstance(value, list) else []


def is_documents(value: Any) -> bool:
    """A list of texts that each have an id, a title or the like, and are no chat messages."""
    listed = value.get("documents") if isinstance(value, dict) else value
    if not isinstance(listed, list) or _turns(listed):
        return False
    return any("text" in source and len(source) > 1 for source in read_sources(listed))


def read_sources(value: Any) -> list[dict[str, Any]]:
    """A retriever's output is free-form: texts or documents, perhaps under a key."""
    if isinstance(value, dict):
        lists = (each for each in value.values() if isinstance(each, list))
        value = [value] if _source(value).get("text") else next(lists, [])
    return list(filter(None, map(_source, value[:50] if isinstance(value, list) else [value])))


def _source(document: Any) -> dict[str, Any]:
    if isinstance(document, str):
        document = {"text": document}
    if not isinstance(document, dict):
        return {}
    if isinstance(inner := document.get("kwargs") or document.get("node"), dict):
        document = inner
    metadata = parsed(document.get("metadata"))
    fields = (metadata if isinstance(metadata, dict) else {}) | {
        name: value for name, value in document.items() if value is not None
    }
    if isinstance(origin := fields.get("source"), str):
        fields.setdefault("url" if origin.startswith("http") else "title", origin)
    source: dict[str, Any] = {}
    for name, keys in _SOURCE_FIELDS.items():
        value = next((fields[key] for key in keys if fields.get(key) is not None), None)
        if name == "score" and isinstance(value, float | int) and abs(value) < 1e9:
            source[name] = value
        elif isinstance(value, str | int) and value != "":
            source[name] = text.shorten(text.clean(str(value)), _MAX_SOURCE_TEXT)
    return source
