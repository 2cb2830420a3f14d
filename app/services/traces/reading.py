"""Loads stored traces and assembles them. It writes nothing, and so needs no lock."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import sqlalchemy as sa

from app.lib import batches
from app.lib.limits import MEGABYTE
from app.models import bulk
from app.models.projects import Project
from app.models.traces import Trace, TracePart
from app.services.traces import assembly, environments, reasons
from app.services.traces.assembly import Assembly
from app.services.traces.parts import SPANS
from app.services.traces.shapes import Span

_BYTES_AT_ONCE = 8 * MEGABYTE
_MAX_TOOL_ROUNDS = 20

_TRACES = sa.select(Trace.id, Trace.trace_id, Trace.size).where(bulk.any_of(Trace.id, "ids"))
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
    # None if its environment is switched off, which leaves its earlier answers as they are.
    assembly: Assembly | None
    # It goes on from a trace that has not come yet.
    lacks_its_start: bool = False

    @property
    def skipped(self) -> str | None:
        return self.assembly.skipped if self.assembly else reasons.SWITCHED_OFF


def read(project: Project, row_ids: Collection[int]) -> Iterator[list[Reading]]:
    """Yields the traces' readings, some megabytes at a time."""
    traces = bulk.fetch(_TRACES.order_by(Trace.id), ids=list(row_ids)) if row_ids else ()
    for some in batches.by_weight(traces, lambda trace: trace.size, _BYTES_AT_ONCE):
        spans = _spans([trace.id for trace in some])
        readings = []
        for row_id, trace_id, size in some:
            reading = Reading(row_id=row_id, trace_id=trace_id, size=size, assembly=None)
            own = spans[row_id]
            if own and not any(environments.is_off(project, span.environment) for span in own):
                earlier = _earlier_rounds(project, row_id, own)
                reading.lacks_its_start = earlier is None
                reading.assembly = assembly.assemble(trace_id, [*(earlier or ()), *own])
            readings.append(reading)
        yield readings


def _spans(row_ids: list[int]) -> dict[int, list[Span]]:
    spans: dict[int, list[Span]] = defaultdict(list)
    for row_id, as_json in bulk.fetch(_PARTS, ids=row_ids):
        spans[row_id] += SPANS.validate_json(as_json)
    return spans


def _earlier_rounds(project: Project, row_id: int, spans: list[Span]) -> list[Span] | None:
    """Returns the spans of the traces that this one goes on from, or None if one is missing.

    With the Responses API and no span around a turn, each round is a trace of its own, and only
    the first has the question. The id of the tool call leads from each to the one before.
    """
    found: list[Span] = []
    seen = [row_id]
    for _ in range(_MAX_TOOL_ROUNDS):
        asking = [span.input for span in spans if span.input and span.kind == "model"]
        call_ids = [each.resumes for each in asking if each.resumes]
        if not call_ids or any(each.question for each in asking):
            return found
        query = sa.select(Trace.id).where(
            Trace.tool_call_id == call_ids[0], Trace.project_id == project.id, Trace.id.not_in(seen)
        )
        # Should a server use one id again and again, the latest call before this one is meant.
        earlier = bulk.fetch(query.order_by(Trace.id > seen[-1], Trace.id.desc()).limit(1))
        if not earlier:
            return None
        seen.append(earlier[0].id)
        spans = _spans(seen[-1:])[seen[-1]]
        found = spans + found
    return found
