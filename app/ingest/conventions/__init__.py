"""A small reader for each convention of span attributes. One span may follow several."""

from dataclasses import fields

from app.ingest.content.values import first_of
from app.ingest.conventions import gen_ai, langfuse, openinference, vercel
from app.ingest.conventions.attributes import Attributes, Events, Reading

# Where they disagree, the earlier one is believed.
_READERS = langfuse, gen_ai, vercel, openinference
_FIELDS = [field.name for field in fields(Reading)]


def read(attributes: Attributes, events: Events, resource: Attributes) -> Reading:
    """Returns what the span's conventions say together, beside OpenTelemetry's general ones."""
    prefixes = {key.partition(".")[0] for key in attributes}
    prefixes.update(name.partition(".")[0] for name, _ in events)
    readings = [r.read(attributes, events) for r in _READERS if not r.PREFIXES.isdisjoint(prefixes)]
    whole = readings[0] if readings else Reading()
    for other in readings[1:]:
        whole.inputs += other.inputs
        whole.outputs += other.outputs
        whole.trace_metadata = other.trace_metadata | whole.trace_metadata
        whole.step_metadata = other.step_metadata | whole.step_metadata
        for name in _FIELDS:
            setattr(whole, name, getattr(whole, name) or getattr(other, name))

    whole.user_id = attributes.get("user.id") or whole.user_id or attributes.get("enduser.id")
    whole.session_id = attributes.get("session.id") or whole.session_id
    for _, event in events:
        whole.status = whole.status or event.get("exception.message")
    for source in (attributes, resource):
        whole.environment = whole.environment or first_of(
            source, "langfuse.environment", "deployment.environment.name", "deployment.environment"
        )
    for name in ("question", "answer", "skip"):
        if f"goldloop.{name}" in attributes:
            whole.trace_metadata[f"goldloop_{name}"] = attributes[f"goldloop.{name}"]
    return whole
