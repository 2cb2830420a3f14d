"""Reads OpenTelemetry's GenAI conventions, whose text is in attributes or in span events."""

from typing import Any

from app.ingest.content import messages
from app.ingest.content.values import first_of, parsed
from app.ingest.conventions.attributes import Attributes, Events, Reading, json_values, numbered
from app.services.traces.shapes import Kind

PREFIXES = frozenset(("gen_ai", "traceloop"))

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("chat", "text_completion", "generate_content"), "model"),
    **dict.fromkeys(("execute_tool", "embeddings", "rerank"), "tool"),
    **dict.fromkeys(("retrieval", "vector_db_retrieve"), "retriever"),
    "invoke_agent": "agent",
}
_MESSAGE_EVENTS = {f"gen_ai.{r}.message": r for r in ("system", "user", "assistant", "tool")}


def read(attributes: Attributes, events: Events) -> Reading:
    asked, replied = [], []
    for name, fields in events:
        if name in _MESSAGE_EVENTS:
            asked.append(fields | {"role": _MESSAGE_EVENTS[name]})
        elif name == "gen_ai.choice":
            replied.append(_choice(fields))
        elif name.startswith("gen_ai."):
            # The other events have the attributes that a span could have.
            attributes = fields | attributes

    operation = attributes.get("gen_ai.operation.name")
    model = first_of(attributes, "gen_ai.request.model", "gen_ai.response.model")
    is_older_call = model and not (operation or "ai.operationId" in attributes)
    # OpenLLMetry gives a chain's values, and Pydantic AI the result of a run, names of their own.
    given = json_values(attributes, "gen_ai.input.messages", "traceloop.entity.input")
    if operation == "invoke_workflow":
        given = list(map(_state, given))
    given += json_values(attributes, "gen_ai.retrieval.query.text")
    returned = json_values(attributes, "gen_ai.output.messages", "traceloop.entity.output")
    return Reading(
        kind="model" if is_older_call else _KINDS.get(str(operation)),
        inputs=[*given, asked, *_older(attributes, "gen_ai.prompt")],
        outputs=[
            attributes.get("final_result"),
            *returned,
            replied[:1],
            *_older(attributes, "gen_ai.completion"),
        ],
        is_flattened=not given,
        instructions=parsed(attributes.get("gen_ai.system_instructions")),
        documents=parsed(attributes.get("gen_ai.retrieval.documents")),
        task=attributes.get("gen_ai.agent.name"),
        failed="error.type" in attributes,
        session_id=attributes.get("gen_ai.conversation.id"),
        model=model,
    )


def _state(value: Any) -> Any:
    """A workflow's state that is no chat is written as a user's message of JSON."""
    chat = messages.read_all(value)
    state = parsed(chat[0].text) if len(chat) == 1 else None
    return state if isinstance(state, dict) else value


def _choice(fields: Attributes) -> Attributes:
    """An event's `message` is a whole message, or only its content."""
    message = parsed(fields.get("message"))
    if isinstance(message, dict) and ("content" in message or "tool_calls" in message):
        return message | {"role": "assistant"}
    return {"role": "assistant", "content": first_of(fields, "message", "content")}


def _older(attributes: Attributes, name: str) -> list[Any]:
    """Earlier versions have one attribute of JSON, or an attribute for each field of a message."""
    found = numbered(attributes, name)
    for message in found:
        message.setdefault("role", "user" if name == "gen_ai.prompt" else "assistant")
        message["tool_calls"] = numbered(message, "tool_calls")
    return [found, *json_values(attributes, name)]
