"""Reads the attributes of Vercel's AI SDK. From version 7 its text follows the GenAI convention."""

from app.ingest.content.values import first_of, parsed
from app.ingest.conventions.attributes import Attributes, Events, Reading, json_values, under
from app.services.traces.shapes import Kind

PREFIXES = frozenset(("ai",))


def read(attributes: Attributes, events: Events) -> Reading:
    metadata = under(attributes, "ai.telemetry.metadata")
    context = under(attributes, "ai.settings.context")
    reply = {
        "role": "assistant",
        "content": first_of(attributes, "ai.response.text", "ai.response.object"),
        "tool_calls": parsed(attributes.get("ai.response.toolCalls")),
    }
    return Reading(
        kind=_kind(str(attributes.get("ai.operationId"))),
        inputs=json_values(attributes, "ai.prompt.messages", "ai.prompt"),
        outputs=[reply],
        task=attributes.get("ai.telemetry.functionId"),
        failed=attributes.get("ai.response.finishReason") == "error",
        user_id=first_of(context | metadata, "userId", "user_id"),
        session_id=first_of(context | metadata, "sessionId", "session_id"),
        model=attributes.get("ai.model.id"),
        trace_metadata=metadata,
        step_metadata=context,
    )


def _kind(operation: str) -> Kind | None:
    if operation.startswith(("ai.toolCall", "ai.embed", "ai.rerank")):
        return "tool"
    return "model" if operation.endswith((".doGenerate", ".doStream")) else None
