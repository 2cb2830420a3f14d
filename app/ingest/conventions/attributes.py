"""What the readers of all conventions take, and what they give."""

from dataclasses import dataclass, field
from typing import Any

from app.ingest.content.values import parsed
from app.services.traces.shapes import Kind

Attributes = dict[str, Any]
Events = list[tuple[str, Attributes]]


@dataclass(slots=True, kw_only=True)
class Reading:
    """What one convention says about a span. Nothing in it has been cleaned yet."""

    kind: Kind | None = None
    # Each form in which the span has its input or its output, the most reliable first.
    inputs: list[Any] = field(default_factory=list)
    outputs: list[Any] = field(default_factory=list)
    instructions: Any = None
    documents: Any = None
    # The input is a list of attributes, of which an SDK drops some when a span has too many.
    is_flattened: bool = False
    # The name of the task, if the span's own name does not give it.
    task: Any = None
    is_root: bool = False
    is_chore: bool = False
    is_experiment: bool = False
    failed: bool = False
    # The message of its status or of an exception.
    status: Any = None
    user_id: Any = None
    session_id: Any = None
    model: Any = None
    environment: Any = None
    trace_metadata: Attributes = field(default_factory=dict)
    step_metadata: Attributes = field(default_factory=dict)


def json_values(attributes: Attributes, *names: str) -> list[Any]:
    return [parsed(attributes[name]) for name in names if attributes.get(name)]


def under(attributes: Attributes, prefix: str) -> Attributes:
    """Returns an object that is one attribute of JSON, or an attribute for each of its keys."""
    whole = parsed(attributes.get(prefix))
    found = dict(whole) if isinstance(whole, dict) else {}
    start = f"{prefix}."
    for key, value in attributes.items():
        if key.startswith(start):
            found[key[len(start) :]] = value
    return found


def numbered(attributes: Attributes, prefix: str, inner: str = "") -> list[Attributes]:
    """Gathers attributes such as `PREFIX.0.INNERrole` into a list of objects."""
    items: dict[int, Attributes] = {}
    start = f"{prefix}."
    for key, value in attributes.items():
        if key.startswith(start):
            number, _, name = key[len(start) :].partition(".")
            if number.isdecimal() and len(number) < 6:
                items.setdefault(int(number), {})[name.removeprefix(inner)] = value
    return [items[number] for number in sorted(items)]
