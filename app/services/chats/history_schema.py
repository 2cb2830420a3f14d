"""Earlier turns of a chat, reduced from OpenAI chat messages to what can be read."""

import json
from typing import Any

from pydantic import BaseModel

from app.lib import text
from app.lib.limits import Id, Label

_ATTACHMENT_NAMES = {"image_url": "image", "input_image": "image", "input_audio": "audio"}
_REASONING_PARTS = {"thinking", "redacted_thinking", "reasoning"}


class _Function(BaseModel):
    name: Label = "tool"
    arguments: Any = ""


class _ToolCall(BaseModel):
    id: Label | None = None
    function: _Function = _Function()


class Turn(BaseModel):
    """An OpenAI chat message. Images and other attachments are stored as a placeholder."""

    role: Id
    content: str | list[dict[str, Any] | str] | None = None
    name: Label | None = None
    tool_calls: list[_ToolCall] | None = None
    tool_call_id: Label | None = None

    def stored(self) -> dict[str, Any]:
        parts = self.content if isinstance(self.content, list) else [self.content or ""]
        content = "\n\n".join(filter(None, map(_readable, parts)))
        extras = {
            "name": self.name,
            "tool_call_id": self.tool_call_id,
            "tool_calls": [_stored_call(call) for call in self.tool_calls or ()],
        }
        return {
            "role": self.role,
            "content": text.without_inline_data(content),
            **{name: value for name, value in extras.items() if value},
        }


def _readable(part: dict[str, Any] | str) -> str:
    if isinstance(part, str):
        return part
    kind = str(part.get("type") or "attachment")
    if kind in _REASONING_PARTS:
        return ""
    words = part.get("text", part.get("refusal"))
    return words if isinstance(words, str) else f"[{_ATTACHMENT_NAMES.get(kind, kind[:40])}]"


def _stored_call(call: _ToolCall) -> dict[str, Any]:
    arguments = call.function.arguments
    if not isinstance(arguments, str):
        arguments = json.dumps(arguments or {}, ensure_ascii=False)
    function = {"name": call.function.name, "arguments": text.without_inline_data(arguments)}
    return {"id": call.id or "", "type": "function", "function": function}
