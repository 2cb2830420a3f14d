"""Reads chat messages in the shapes of OpenAI, Anthropic, Bedrock, Gemini and the frameworks."""

import ast
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from app.ingest.content.values import first_of, parsed

_ROLES = {
    **dict.fromkeys(("user", "human"), "user"),
    **dict.fromkeys(("assistant", "ai", "model", "aimessagechunk", "chatbot"), "assistant"),
    **dict.fromkeys(("system", "developer"), "system"),
    **dict.fromkeys(("tool", "function"), "tool"),
}
# Each block has one of these as its type. Where blocks have no type, it is their only key.
_TEXT = ("text", "input_text", "output_text", "refusal")
_CALLS = (
    *("tool_use", "tool_call", "tool-call", "toolUse"),
    *("function_call", "functionCall", "custom_tool_call"),
)
_RESULTS = (
    *("tool_result", "tool-result", "toolResult", "tool_call_response", "tool_call_result"),
    *("function_call_output", "custom_tool_call_output", "function_response", "functionResponse"),
)
# The provider ran these tools itself, and went on in the same reply.
_BUILT_IN_TOOLS = ("server_tool_use", "server_tool_call", "mcp_tool_use", "web_search_call")
_CALL_IDS = ("call_id", "tool_call_id", "tool_use_id", "toolCallId", "toolUseId", "id")
_OUTPUT_TOOL = re.compile(r"final|^json$|structured|(?:answer|response|reply|output)$", re.I)
# Haystack's and LlamaIndex's messages are often recorded as Python prints them.
_PRINTED_ROLE = re.compile(r"ChatMessage\(_?role=<\w+\.\w+: '(\w+)'>")
_PRINTED_BLOCK = re.compile(
    r"Text(?:Content|Block)\((?:block_type='text', )?text="
    r"""('(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")\)|ToolCall(?:Block|Function)?\("""
)


class ToolCall(NamedTuple):
    id: str
    name: str
    arguments: Any

    def gives_the_answer(self) -> bool:
        """Whether the model calls this tool only to return structured output."""
        arguments = parsed(self.arguments)
        return isinstance(arguments, dict) and (
            "answer" in arguments or bool(_OUTPUT_TOOL.search(self.name))
        )


@dataclass
class ChatMessage:
    role: str
    # Without images, reasoning, and whatever came before a tool's result.
    texts: list[str] = field(default_factory=list)
    # The tool calls that still wait for a result.
    calls: list[ToolCall] = field(default_factory=list)
    # The ids of the calls whose results it holds.
    results: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """A reply is cut into blocks at each citation, even in the middle of a sentence."""
        if self.role != "assistant":
            return "\n\n".join(self.texts)
        pieces: list[str] = []
        for piece in self.texts:
            if pieces and pieces[-1][-1] in ".!?:" and piece[0].isupper():
                pieces.append("\n\n")
            pieces.append(piece)
        return "".join(pieces)


def read_all(value: Any) -> list[ChatMessage]:
    """Returns the messages of a list, or the one that the value is. Empty if it is no chat."""
    found = map(_message, value if isinstance(value, list) else [value])
    return [message for message in found if message]


def is_a_chat(value: Any) -> bool:
    """Whether `read_all` would find a message. It stops at the first."""
    return any(map(_message, value if isinstance(value, list) else [value]))


def are_blocks(value: Any) -> bool:
    """Whether the value is a message's content, without the message around it."""
    if not isinstance(value, list):
        return False
    for block in value:
        is_marked = isinstance(block, dict) and ("type" in block or len(block) == 1)
        if is_marked and _type_of(block) in (*_TEXT, *_CALLS, *_RESULTS):
            return True
    return False


def _message(given: Any) -> ChatMessage | None:
    if isinstance(given, str):
        return _printed(given)
    if isinstance(given, list) and len(given) == 2 and isinstance(given[0], str):
        given = {"type": given[0], "content": given[1]}
    return _from_object(given) if isinstance(given, dict) else None


def _from_object(given: dict[str, Any]) -> ChatMessage | None:
    given = _without_langchains_wrapper(given)
    kind = given.get("type")
    if "role" not in given and kind in (*_CALLS, *_RESULTS) and "call_id" in given:
        # The Responses API lists tool calls and their results beside its messages.
        given = {"role": "assistant" if kind in _CALLS else "tool", "content": [given]}
    role = _ROLES.get(str(given.get("role") or kind).lower())
    content = first_of(given, "content", "parts", "contents", "blocks", "text", "refusal")
    if role is None or (role == "tool" and "role" not in given and content is None):
        return None

    message = ChatMessage(role)
    if isinstance(content, str) and content.startswith("[{") and are_blocks(parsed(content)):
        content = parsed(content)
    for block in content if isinstance(content, list) else [content]:
        _add(message, block)
    if not (message.calls or message.results):
        message.calls = _listed_calls(given)
    if given.get("tool_call_id"):
        message.results.append(str(given["tool_call_id"]))
    if role == "user" and message.results and (given.get("tool_call_id") or not message.texts):
        message.role = "tool"
    return message


def _listed_calls(given: dict[str, Any]) -> list[ToolCall]:
    """Returns the tool calls that a message has beside its content."""
    calls = first_of(given, "tool_calls", "toolCalls", "function_call")
    calls = parsed(calls or first_of(given.get("additional_kwargs"), "tool_calls", "function_call"))
    listed = calls if isinstance(calls, list) else [calls]
    return [_tool_call(call) for call in listed if isinstance(call, dict)]


def _printed(given: str) -> ChatMessage | None:
    named = _PRINTED_ROLE.match(given)
    if not named or not given.endswith(")") or named[1] not in _ROLES:
        return None
    message = ChatMessage(_ROLES[named[1]])
    for block in _PRINTED_BLOCK.finditer(given):
        if not block[1]:
            message.calls.append(ToolCall("", "", None))
            continue
        try:
            _add(message, ast.literal_eval(block[1]))
        except (SyntaxError, ValueError):
            return None
    return message


def _without_langchains_wrapper(given: dict[str, Any]) -> dict[str, Any]:
    inner = given.get("kwargs") or given.get("data")
    if not isinstance(inner, dict) or "content" not in inner:
        return given
    kind, classes = given.get("type"), given.get("id")
    if "lc" in given and isinstance(classes, list) and classes:
        kind = str(classes[-1]).removesuffix("Message")
    return {"type": kind} | inner


def _type_of(block: dict[str, Any]) -> str:
    named = block.get("type") or block.get("block_type")
    if named or block.get("thought"):
        return str(named or "thought")
    return next((key for key in (*_CALLS, *_RESULTS, *_TEXT) if block.get(key)), "")


def _add(message: ChatMessage, block: Any) -> None:
    if isinstance(block, str):
        block = {"text": block}
    if not isinstance(block, dict):
        return
    kind = _type_of(block)
    details = block[kind] if isinstance(block.get(kind), dict) else block
    if kind in _TEXT:
        words = first_of(block, "text", "content", "refusal")
        if isinstance(words, str):
            message.texts.append(words)
    elif kind in _CALLS:
        message.calls.append(_tool_call(details))
    elif kind in _RESULTS or kind in _BUILT_IN_TOOLS or kind.endswith("_tool_result"):
        message.texts, message.calls = [], []
        message.results.append(str(first_of(details, *_CALL_IDS) or ""))


def _tool_call(call: dict[str, Any]) -> ToolCall:
    function = call["function"] if isinstance(call.get("function"), dict) else call
    return ToolCall(
        id=str(first_of(call, *_CALL_IDS) or ""),
        name=str(first_of(function, "name", "toolName", "tool_name") or ""),
        arguments=first_of(function, "arguments", "args", "input", "tool_kwargs"),
    )
