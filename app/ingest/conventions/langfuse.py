"""Reads the attributes of Langfuse's SDKs, from version 3."""

from typing import Any

from app.ingest.content.values import parsed
from app.ingest.conventions.attributes import Attributes, Events, Reading, json_values, under
from app.services.traces.shapes import Kind

PREFIXES = frozenset(("langfuse",))

KINDS: dict[str, Kind] = {
    "generation": "model",
    "retriever": "retriever",
    **dict.fromkeys(("tool", "embedding", "guardrail", "evaluator"), "tool"),
}
HEALTH_CHECK_TAG = "litellm-internal-health-check"


def read(attributes: Attributes, events: Events) -> Reading:
    environment = attributes.get("langfuse.environment")
    return Reading(
        kind=KINDS.get(str(attributes.get("langfuse.observation.type")).lower()),
        inputs=json_values(attributes, "langfuse.trace.input", "langfuse.observation.input"),
        outputs=json_values(attributes, "langfuse.trace.output", "langfuse.observation.output"),
        is_root=attributes.get("langfuse.internal.is_app_root") in (True, "true"),
        is_chore=HEALTH_CHECK_TAG in str(attributes.get("langfuse.trace.tags")),
        is_experiment="langfuse.experiment.id" in attributes or is_for_experiments(environment),
        failed=attributes.get("langfuse.observation.level") == "ERROR",
        status=attributes.get("langfuse.observation.status_message"),
        user_id=attributes.get("langfuse.user.id"),
        session_id=attributes.get("langfuse.session.id"),
        model=attributes.get("langfuse.observation.model.name"),
        environment=environment,
        trace_metadata=_metadata(attributes, "langfuse.trace.metadata"),
        step_metadata=_metadata(attributes, "langfuse.observation.metadata"),
    )


def is_for_experiments(environment: Any) -> bool:
    """Langfuse puts its experiments and its judges' calls in environments of their own."""
    return environment == "sdk-experiment" or str(environment).startswith("langfuse-")


def _metadata(attributes: Attributes, prefix: str) -> Attributes:
    """Some versions write each value as JSON."""
    found = under(attributes, prefix)
    for key, written in found.items():
        value = parsed(written)
        # An answer that the bot states stays as it wrote it, even if it is JSON.
        if isinstance(value, str) or not key.startswith("goldloop_"):
            found[key] = value
    return found
