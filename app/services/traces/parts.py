"""Stores the parts of traces as they come, and decides when each trace is read."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

import sqlalchemy as sa
from pydantic import TypeAdapter

from app.database import bulk
from app.lib import batches
from app.lib.limits import MEGABYTE
from app.models.base import unindexed, utc_now
from app.models.projects import AnyProject, Project
from app.models.traces import Trace, TracePart
from app.services.traces import environments, reasons
from app.services.traces.shapes import Span

# A root ends after its children, and so comes last. It never comes if another service has it.
WAIT_FOR_ROOT = timedelta(seconds=10)
# Reading a trace costs its whole size. One that is larger than this is read at once only when it
# has doubled, and else by the worker, so that many small parts cost no more than a few large ones.
_READ_AT_ONCE = MEGABYTE // 4
WAIT_FOR_MORE = timedelta(seconds=1)
_SPANS_PER_PART = 500
_BYTES_PER_WRITE = 4 * MEGABYTE
# A row costs as much time as this many bytes do.
_BYTES_PER_ROW = 8000

SPANS = TypeAdapter(list[Span])
_CHANGING = "due_at", "has_root", "size", "tool_call_id", "user_id", "session_id", "skipped"
_NAMED = Trace.project_id == sa.bindparam("project"), bulk.any_of(Trace.trace_id, "names")
_STORED = (
    sa.select(Trace.id, Trace.trace_id, Trace.read_size)
    .add_columns(*(getattr(Trace, name) for name in _CHANGING))
    .where(*_NAMED)
)
_UNREAD = sa.select(Trace.id).where(*_NAMED, Trace.has_root, Trace.size > Trace.read_size)


class Part(NamedTuple):
    spans: list[Span]
    as_json: str


def in_batches(spans: Iterable[Span]) -> Iterator[list[Part]]:
    """Groups spans by their trace, in batches for one transaction each."""
    by_trace = defaultdict(list)
    for span in spans:
        by_trace[span.trace_id].append(span)
    parts = []
    for group in by_trace.values():
        for start in range(0, len(group), _SPANS_PER_PART):
            some = group[start : start + _SPANS_PER_PART]
            parts.append(Part(some, SPANS.dump_json(some, exclude_defaults=True).decode()))
    return batches.by_weight(parts, lambda p: _BYTES_PER_ROW + len(p.as_json), _BYTES_PER_WRITE)


def store(project: Project, protocol: str, parts: Sequence[Part]) -> list[int]:
    """Returns the rows of the traces that are to be read now. The others are left to the worker."""
    names = dict.fromkeys(part.spans[0].trace_id for part in parts)
    found = bulk.fetch(_STORED, project=project.id, names=list(names))
    stored = {row.trace_id: row for row in found}
    traces: dict[str, bulk.Columns] = {}
    for name in names:
        traces[name] = dict.fromkeys(_CHANGING) | {"size": 0, "has_root": False}
        if name in stored:
            traces[name] = {column: getattr(stored[name], column) for column in _CHANGING}
    for part in parts:
        _add(traces[part.spans[0].trace_id], part)

    now, ready = utc_now(), []
    for name, trace in traces.items():
        trace |= {"protocol": protocol, "received_at": now}
        earlier = stored.get(name)
        if not trace["has_root"]:
            trace |= {"due_at": now + WAIT_FOR_ROOT, "skipped": reasons.WAITING}
        elif not (earlier and earlier.has_root):
            # Should this request fail before it has read the trace, the worker does.
            trace["due_at"] = now + WAIT_FOR_ROOT
            ready.append(name)
        else:
            trace["due_at"] = trace["due_at"] or now + WAIT_FOR_MORE
            if trace["size"] <= _READ_AT_ONCE or trace["size"] >= 2 * earlier.read_size:
                ready.append(name)

    ids = {name: row.id for name, row in stored.items()}
    bulk.update(Trace, [traces[name] | {"id": row_id} for name, row_id in ids.items()])
    new = [traces[n] | {"project_id": project.id, "trace_id": n} for n in names if n not in ids]
    ids |= bulk.insert(Trace, new, "trace_id")
    rows = [
        {"trace_id": ids[spans[0].trace_id], "size": len(as_json), "spans": as_json}
        for spans, as_json in parts
    ]
    bulk.insert(TracePart, rows)
    # An experiment has an environment of its own, and no switch could record it.
    environments.note(project, {s.environment for part in parts for s in part.spans if not s.skip})
    return [ids[name] for name in ready]


def _add(trace: bulk.Columns, part: Part) -> None:
    trace["size"] += len(part.as_json)
    for span in part.spans:
        trace["has_root"] = trace["has_root"] or span.is_root
        trace["user_id"] = trace["user_id"] or span.user_id
        trace["session_id"] = trace["session_id"] or span.session_id
        if span.output and span.output.tool_call_id:
            trace["tool_call_id"] = span.output.tool_call_id


def unread(project: AnyProject, trace_ids: Collection[str]) -> list[int]:
    """Returns the rows of those traces that have their root, and parts that are still unread."""
    return [row.id for row in bulk.fetch(_UNREAD, project=project.id, names=list(trace_ids))]


def projects_with_overdue_traces() -> list[int]:
    query = sa.select(Trace.project_id).where(Trace.due_at <= utc_now()).distinct()
    return [row.project_id for row in bulk.fetch(query)]


def overdue(project: Project) -> list[int]:
    ours = unindexed(Trace.project_id) == project.id
    return [
        row.id for row in bulk.fetch(sa.select(Trace.id).where(ours, Trace.due_at <= utc_now()))
    ]
