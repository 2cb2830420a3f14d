"""Golden examples as the chats of OpenAI, LibreChat and others, and as Langfuse items."""

from typing import Any

from .columns import fold, has_headers
from .formats.json_values import dig, parse_json
from .reading import NestedShape
from .records import BadRow

_CHAT_KEYS = ("messages", "messagesTree", "conversations", "chat_messages", "contents")
_ANSWER_COLUMNS = ("answer", "response", "output", "completion")
_ROLE_KEYS = ("role", "from", "sender", "type")
_CONTENT_KEYS = ("content", "parts", "text", "value")
_ROLES = {"human": "user"} | dict.fromkeys(("gpt", "ai", "bot", "model"), "assistant")
_TEXT_KEYS = {
    "user": ("question", "query", "prompt", "input", "text", "content"),
    "assistant": ("answer", "response", "output", "expectedoutput", "text", "content"),
}


def content_of(message: object) -> Any:
    """A message's text, without the parts that hold reasoning, tool calls or images."""
    found = (value for key in _CONTENT_KEYS if (value := dig(message, key)) not in (None, "", []))
    content = next(found, dig(message, "content"))
    if not isinstance(content, list):
        return content
    texts = (
        part if isinstance(part, str) else dig(part, "text", "value") or dig(part, "text")
        for part in content
        if not dig(part, "thought") and dig(part, "type") not in ("reasoning", "reasoning_text")
    )
    return "\n".join(text for text in texts if isinstance(text, str))


def _role(message: object) -> str:
    if (by_user := dig(message, "isCreatedByUser")) is not None:
        return "user" if by_user else "assistant"
    role = fold(str(next(filter(None, (dig(message, key) for key in _ROLE_KEYS)), "")))
    return _ROLES.get(role, role)


def _last_turn(messages: list[Any], role: str) -> int:
    for index in reversed(range(len(messages))):
        if _role(messages[index]) == role:
            return index
    raise BadRow(f"the chat has no {role} message")


def _turns(item: dict[str, Any]) -> list[Any] | None:
    return next((item[key] for key in _CHAT_KEYS if isinstance(item.get(key), list)), None)


def _last_branch(messages: list[Any]) -> list[Any]:
    """LibreChat also exports the answers that were regenerated, as a tree or as one list."""
    while messages and isinstance(children := dig(messages[-1], "children"), list) and children:
        messages = [*messages, children[-1]]
    parent = dig(messages[-1], "parentMessageId") if messages else None
    for place, message in enumerate(messages[:-1], 1):
        if parent and dig(message, "messageId") == parent:
            return [*messages[:place], messages[-1]]
    return messages


def _flatten_chat(item: dict[str, Any]) -> dict[str, Any]:
    messages = _last_branch(_turns(item) or [])
    question, answer = _last_turn(messages, "user"), _last_turn(messages, "assistant")
    if answer < question:
        raise BadRow("the chat's last question has no answer")
    if dig(messages[answer], "error") is True or dig(messages[answer], "unfinished") is True:
        raise BadRow("the chat's last answer failed or was not finished")
    return {
        "id": item.get("id"),
        "question": content_of(messages[question]),
        "answer": content_of(messages[answer]),
    }


def _is_chat(item: dict[str, Any]) -> bool:
    if isinstance(item.get("messages"), list):
        return not has_headers(item, "question", "answer")
    turns = _turns(item)
    if not turns or _role(turns[0]) not in ("system", "user", "assistant"):
        return False
    return not any(has_headers(item, name) for name in _ANSWER_COLUMNS)


def _earlier_turns(item: dict[str, Any]) -> str | None:
    if sum(_role(turn) == "user" for turn in _last_branch(_turns(item) or [])) > 1:
        return "Of a chat with several questions, only the last one and its answer are imported."
    return None


def _text_of(value: Any, role: str) -> Any:
    """Langfuse allows any JSON: find the text in a chat, a message or an object."""
    value = dig(value, "messages") or value
    if isinstance(value, list):
        return content_of(value[_last_turn(value, role)])
    if not isinstance(value, dict):
        return value
    if "role" in value:
        return content_of(value)
    named = {fold(key): item for key, item in value.items()}
    if key := next((key for key in _TEXT_KEYS[role] if key in named), None):
        return named[key]
    return next(iter(value.values())) if len(value) == 1 else value


def _from_cell(value: Any, role: str) -> Any:
    """A CSV export holds the same values as JSON text. Any other text stays as it is."""
    if isinstance(value, str) and value.startswith(("{", "[", '"')):
        try:
            found = _text_of(parse_json(value, "the cell"), role)
        except BadRow:
            return value
        return found if isinstance(found, str) else value
    return _text_of(value, role)


def _flatten_item(item: dict[str, Any]) -> dict[str, Any]:
    named = {fold(key): value for key, value in item.items()}
    # Only Langfuse's own export names the dataset, and only there is a cell known to be JSON.
    read = _from_cell if "datasetid" in named or "datasetname" in named else _text_of
    row = {key: value for key, value in item.items() if fold(key) not in _LANGFUSE_KEYS}
    row["input"] = read(named["input"], "user")
    row["expectedOutput"] = read(named["expectedoutput"], "assistant")
    if isinstance(phrasings := dig(item, "metadata", "phrasings"), list):
        row.setdefault("phrasings", phrasings)
    if named.get("status") == "ARCHIVED":
        row["state"] = "retired"
    return row


_LANGFUSE_KEYS = ("input", "expectedoutput")
CHAT = NestedShape("chat", _is_chat, _flatten_chat, _earlier_turns)
LANGFUSE = NestedShape("Langfuse", lambda item: has_headers(item, *_LANGFUSE_KEYS), _flatten_item)
