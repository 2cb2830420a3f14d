"""Open WebUI's feedback export: each vote with a snapshot of its chat."""

from collections.abc import Sequence
from typing import Any

from .chat_shapes import content_of
from .columns import has_headers
from .formats.json_values import dig
from .reading import NestedShape
from .records import BadRow


def is_open_webui_csv(headers: Sequence[str]) -> bool:
    marks = ("model_id", "sibling_model_ids", "chat_id")
    return has_headers(headers, "user_id", "rating") and any(has_headers(headers, m) for m in marks)


def _matches(item: dict[str, Any]) -> bool:
    return "snapshot" in item or ("data" in item and "meta" in item and "question" not in item)


def _flatten(item: dict[str, Any]) -> dict[str, Any]:
    data, message_id = item.get("data"), dig(item, "meta", "message_id")
    if dig(data, "rating") is None:
        raise BadRow("it has no vote: data.rating is missing")
    messages = dig(item, "snapshot", "chat", "chat", "history", "messages")
    if not messages:
        raise BadRow("it has no snapshot of the chat, so no question or answer")
    thread = _thread(messages, message_id)
    if len(thread) < 2:
        raise BadRow("the chat's snapshot lacks the rated answer or its question")
    *earlier, question, answer = thread
    remarks = (dig(data, "reason"), dig(data, "comment"))
    return {
        "id": item.get("id"),
        "question": _text(question),
        "answer": _text(answer),
        "feedback_type": dig(data, "rating"),
        "reason": ": ".join(str(remark) for remark in remarks if remark),
        "message_id": message_id,
        "conversation_id": dig(item, "meta", "chat_id") or dig(item, "snapshot", "chat", "id"),
        "user_id": item.get("user_id"),
        "user_email": dig(item, "user", "email"),
        "model": dig(data, "model_id") or answer.get("model"),
        "history": [
            {"role": turn.get("role") or "user", "content": _text(turn)} for turn in earlier
        ],
        "created_at": item.get("created_at"),
    }


def _text(message: dict[str, Any]) -> Any:
    """Since version 0.10 an answer is in `output`, among reasoning and tool calls."""
    content, output = message.get("content"), message.get("output")
    if not isinstance(output, list) or (isinstance(content, str) and content.strip()):
        return content_of(message)
    said = (content_of(item) for item in output if dig(item, "type") == "message")
    return "\n\n".join(text for text in said if isinstance(text, str) and text.strip())


def _thread(messages: object, last_id: Any) -> list[dict[str, Any]]:
    """The branch of the chat that ends in this message, oldest first."""
    thread: dict[str, dict[str, Any]] = {}
    while isinstance(message := dig(messages, last_id), dict) and last_id not in thread:
        thread[last_id] = message
        last_id = message.get("parentId")
    return list(reversed(thread.values()))


OPEN_WEBUI = NestedShape("Open WebUI", _matches, _flatten)
