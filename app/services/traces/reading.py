"""Loads stored traces and assembles them. It writes nothing, and so needs no lock."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import sqlalchemy as sa

from app.database import bulk
from app.lib import batches
from app.lib.limits import MEGABYTE
from app.models.base import unindexed
from app.models.projects import Project
from app.models.traces import Trace, TracePart
from app.services.traces import assembly, environments, reasons
from app.services.traces.assembly import Assembly
from app.services.traces.parts import SPANS
from app.services.traces.shapes import Span

log = logging.getLogger(__name__)

_BYTES_AT_ONCE = 8 * MEGABYTE
_MAX_TOOL_ROUNDS = 20

_TRACES = (
    sa.select(Trace.id, Trace.trace_id, Trace.size)
    .where(bulk.any_of(Trace.id, "ids"))
    .order_by(Trace.id)
)
_PARTS = (
    sa.select(TracePart.trace_id, TracePart.spans)
    .where(bulk.any_of(TracePart.trace_id, "ids"))
    .order_by(TracePart.trace_id, TracePart.id)
)


@dataclass(eq=False, kw_only=True)
class Reading:
    row_id: int
    trace_id: str
    # How much of the trace had come.
    size: int
    # None if it was not assembled, which leaves its earlier answers as they are.
    assembly: Assembly | None = None
    skipped: str | None = None
    # The traces that it goes on from, and whether one of those has not come yet.
    earlier_rows: list[int] = field(default_factory=list)
    lacks_its_start: bool = False


def read(project: Project, row_ids: Collection[int]) -> Iterator[list[Reading]]:
    """Yields the traces' readings, some megabytes at a time."""
    traces = bulk.fetch(_TRACES, ids=list(row_ids)) if row_ids else ()
    for some in batches.by_weight(traces, lambda trace: trace.size, _BYTES_AT_ONCE):
        spans = _spans([trace.id for trace in some])
        readings = [Reading(row_id=row.id, trace_id=row.trace_id, size=row.size) for row in some]
        for reading in readings:
            _assemble(project, reading, spans[reading.row_id])
        yield readings


def _assemble(project: Project, reading: Reading, spans: list[Span]) -> None:
    if not spans or any(environments.is_off(project, span.environment) for span in spans):
        reading.skipped = reasons.SWITCHED_OFF if spans else None
        return
    spans = _earlier_rounds(project, reading, spans) + spans
    try:
        reading.assembly = assembly.assemble(reading.trace_id, spans)
        reading.skipped = reading.assembly.skipped
    except Exception:
        # Or the worker would meet this trace again and again, and never reach those behind it.
        log.exception("A trace could not be assembled")
        reading.skipped = reasons.UNREADABLE


def _spans(row_ids: list[int]) -> dict[int, list[Span]]:
    spans: dict[int, list[Span]] = defaultdict(list)
    for row_id, as_json in bulk.fetch(_PARTS, ids=row_ids):
        spans[row_id] += SPANS.validate_json(as_json)
    return spans


def _earlier_rounds(project: Project, reading: Reading, spans: list[Span]) -> list[Span]:
    """Returns the spans of the traces that this one goes on from, and notes them in the reading.

    With the Responses API and no span around a turn, each round is a trace of its own, and only
    the first has the question. The id of the tool call leads from each to the one before.
    """
    found: list[Span] = []
    row_id, users = reading.row_id, {span.user_id for span in spans} - {None}
    for _ in range(_MAX_TOOL_ROUNDS):
        asking = [span.input for span in spans if span.input and span.kind == "model"]
        call_ids = [each.resumes for each in asking if each.resumes]
        if not call_ids or any(each.question for each in asking):
            break
        query = sa.select(Trace.id).where(
            Trace.tool_call_id == call_ids[0],
            unindexed(Trace.project_id) == project.id,
            Trace.id.not_in([reading.row_id, *reading.earlier_rows]),
            Trace.user_id.is_(None) | Trace.user_id.in_(users) if users else sa.true(),
        )
        # Should a server use one id again and again, the latest call before this one is meant.
        earlier = bulk.fetch(query.order_by(Trace.id > row_id, Trace.id.desc()).limit(1))
        if not earlier:
            reading.lacks_its_start = True
            break
        reading.earlier_rows.append(row_id := earlier[0].id)
        spans = _spans([row_id])[row_id]
        found = spans + found
    return found
