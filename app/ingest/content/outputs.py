"""Finds the answer in what a model call or a function returned."""

import json
import re
from itertools import islice
from typing import Any

from app.ingest.content import messages, values
from app.ingest.content.messages import ChatMessage, ToolCall
from app.lib import text
from app.lib.limits import MAX_ID
from app.services.traces.shapes import Output

_MAX_DEPTH = 8
_MAX_CANDIDATES = 10
_MAX_KEYS = 30
_ANSWER_WORDS = frozenset(("answer", "response", "reply", "generation", "completion"))
_FINAL_KEYS = ("structured_response", "final_answer", "finalAnswer", "final_response", "final")
_TEXT_KEYS = ("final_output", "output", "content", "text", "result", "message")
# These hold messages, or another object with the answer.
_WRAPPERS = (
    *("outputs", "last_message", "messages", "answers", "replies", "choices", "generations"),
    *("candidates", "update", "kwargs", "data"),
)
# A key with one of these words holds something about the answer.
_ABOUT_THE_ANSWER = {
    *("reason", "reasoning", "rationale", "explanation", "thought", "thoughts", "thinking"),
    *("analysis", "critique", "grade", "title", "query", "queries", "question", "questions"),
    *("follow", "followups", "suggestions", "draft", "metadata", "id", "ids", "type", "format"),
    *("status", "source", "sources", "documents", "context", "history", "prompt", "input", "error"),
    *("review", "verdict", "passages", "docs"),
}
_VERDICT = re.compile(
    r"(?:un)?safe(?:\nS\d+)?|allow(?:ed)?|block(?:ed)?|pass|fail|flagged|o(?:n|ff)[_-]topic"
    r"|(?:UN)?SAFE|ALLOW(?:ED)?|BLOCK(?:ED)?|PASS|FAIL|FLAGGED|O(?:N|FF)[_-]TOPIC"
)
_STATUS = re.compile(
    r"(?:(?:request|message|reply) (?:\w+ )?)?"
    r"(?:ok|success(?:ful(?:ly)?)?|succeeded|done|completed?|sent|accepted|received|成功)[.!]?",
    re.IGNORECASE,
)
_TRACE_ID = re.compile(r"[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12}")
_REACT_ANSWER = re.compile(r"\sAnswer:")


def read(value: Any, *, by_model: bool = False) -> Output | None:
    """Reads an output. A model's JSON is its own wording, where a function's is its state."""
    if values.is_redacted(value):
        return Output(is_redacted=True)
    found = _search(value, 0)
    if by_model:
        if found is None and isinstance(value, dict | list) and value:
            return _from_data(value, json.dumps(value, ensure_ascii=False))
        return found
    if found is None:
        texts = _texts_under_any_key(value)
        return Output(candidates=texts) if texts else None
    if found.answer:
        found.is_status = _STATUS.fullmatch(found.answer) is not None
        if isinstance(value, dict) and len(value) > 1:
            found.others = tuple(t for t in _texts_under_any_key(value) if t != found.answer)
    return found


def _texts_under_any_key(state: Any) -> tuple[str, ...]:
    """Returns the reply that each value of a state holds, or else its sentences."""
    texts: list[str] = []
    for key, inner in islice(state.items(), _MAX_KEYS) if isinstance(state, dict) else ():
        if _ABOUT_THE_ANSWER.isdisjoint(values.key_words(key)):
            found = _search(inner, 1)
            texts += [found.answer] if found and found.answer else _prose_in(inner)
    return tuple(islice((t for t in texts if not text.is_terse(t)), _MAX_CANDIDATES))


def _search(value: Any, depth: int) -> Output | None:
    """Looks for a reply, or for a text whose key says that it is the answer."""
    if chat := messages.read_all(value):
        return _from_chat(chat, depth)
    if isinstance(value, str):
        words = values.for_people(value)
        return _from_text(words, depth) if words else None
    if messages.are_blocks(value):
        return _from_chat(messages.read_all({"role": "assistant", "content": value}), depth)
    if depth >= _MAX_DEPTH:
        return None
    if isinstance(value, list):
        return _from_list(value, depth)
    return _from_object(value, depth) if isinstance(value, dict) else None


def _from_list(value: list[Any], depth: int) -> Output | None:
    if value and all(isinstance(part, str) for part in value):
        # A stream is recorded as its chunks, and looks the same as a short tuple.
        texts = [part for part in value if not _TRACE_ID.fullmatch(part)]
        if len(texts) > 1 and all(map(_is_a_sentence, texts)):
            return None
        found = _search("".join(texts), depth + 1)
        if found and 1 < len(texts) <= _MAX_CANDIDATES:
            found.candidates = tuple(filter(None, map(values.for_people, texts)))
        return found
    if value and all(
        isinstance(pair, list) and list(map(type, pair)) == [str, str] for pair in value
    ):
        # Gradio's older chats are pairs of a question and its answer.
        return _search(value[-1][1], depth + 1)
    for inner in value[:10]:
        if found := _search(inner, depth + 1):
            found.candidates += tuple(filter(None, map(values.for_people, value[:10])))
            return found
    return None


def _is_a_sentence(part: str) -> bool:
    """Whether a text stands by itself, as a suggestion or a document does and a chunk does not."""
    return part[:1].isupper() and " " in part and not part[-1].isspace()


def _from_object(value: dict[str, Any], depth: int) -> Output | None:
    for key in _FINAL_KEYS:
        if found := _search(value.get(key), depth + 1):
            return found

    named = []
    for key, inner in value.items():
        words = set(values.key_words(key))
        if words & _ANSWER_WORDS and not words & _ABOUT_THE_ANSWER:
            named.append(_search(inner, depth + 1))
    answers = tuple(dict.fromkeys(each.answer for each in named if each and each.answer))
    if len(answers) > 1:
        return Output(candidates=answers[:_MAX_CANDIDATES])
    if any(named):
        return max(filter(None, named), key=lambda each: each.answer is not None)

    places = [value.get(key) for key in (*_TEXT_KEYS, *_WRAPPERS)]
    # A Haystack pipeline returns an object for each of its components.
    if all(isinstance(each, dict) for each in value.values()):
        places += [each for key, each in value.items() if key not in (*_TEXT_KEYS, *_WRAPPERS)]
    for inner in places:
        # A web reply has its content under `data`, and only its status in `message` or `result`.
        is_status = "data" in value and isinstance(inner, str) and _STATUS.fullmatch(inner)
        if inner and not is_status and (found := _search(inner, depth + 1)):
            return found
    return None


def _from_chat(chat: list[ChatMessage], depth: int) -> Output | None:
    reply = chat[-1]
    if reply.role != "assistant":
        return None
    # The Responses API gives each of a reply's tool calls as a message.
    calls: list[ToolCall] = []
    for message in reversed(chat):
        if not message.calls:
            break
        calls += message.calls
    if not calls:
        words = values.cleaned(reply.text)
        return _from_text(words, depth) if words else None

    for call in filter(ToolCall.gives_the_answer, calls):
        arguments = values.parsed(call.arguments)
        found = _search(arguments, depth + 1)
        if found and found.answer:
            return found
        if call.name.startswith("final_") and isinstance(arguments, dict):
            only = _search(list(arguments.values()), depth + 1) if len(arguments) == 1 else None
            return only or _from_data(arguments, json.dumps(arguments, ensure_ascii=False))
    call_id = text.clean(min(call.id for call in calls))[:MAX_ID]
    return Output(calls_tool=True, tool_call_id=call_id or None)


def _from_text(words: str, depth: int) -> Output | None:
    if values.is_redacted(words):
        return Output(is_redacted=True)
    words = text.without_reasoning(words)
    if words.startswith("Thought:"):
        # A ReAct agent writes its reasoning, and then either an action or the answer.
        if "Action Input:" in words:
            return Output(calls_tool=True)
        words = _REACT_ANSWER.split(words, maxsplit=1)[-1].strip()
    data = values.parsed(words)
    if isinstance(data, dict | list) and data and depth < _MAX_DEPTH:
        found = _from_object(data, depth + 1) if isinstance(data, dict) else None
        if found and found.answer and not found.is_verdict:
            # An example of JSON that a user asked for may well have a `message` too.
            is_named = any(_ANSWER_WORDS.intersection(values.key_words(key)) for key in data)
            if is_named or len(data) == 1 or not text.is_terse(found.answer):
                return found
            return Output(data=words)
        return _from_data(data, words)
    return Output(answer=words, is_verdict=bool(_VERDICT.fullmatch(words))) if words else None


def _from_data(data: dict[str, Any] | list[Any], written: str) -> Output:
    """Reads a model's JSON that names no answer. With no sentence for the user it is a verdict."""
    texts = _prose_in(data) if isinstance(data, dict) else ()
    fields = list(data.values() if isinstance(data, dict) else data)
    if isinstance(data, list) and all(isinstance(each, int | float) for each in data):
        return Output(data=values.cleaned(written))
    is_small = len(fields) <= 3 or any(isinstance(each, bool) for each in fields)
    return Output(data=values.cleaned(written), candidates=texts, is_verdict=is_small and not texts)


def _prose_in(value: Any) -> tuple[str, ...]:
    """Returns the sentences in an object, leaving out what its keys mark as something else."""
    if not isinstance(value, dict):
        return ()
    fields = {key: each for key, each in value.items() if isinstance(each, str | dict)}
    found = (
        words
        for key, words in values.texts_in(fields)
        if not text.is_terse(words) and _ABOUT_THE_ANSWER.isdisjoint(values.key_words(key))
    )
    return tuple(islice(found, _MAX_CANDIDATES))
