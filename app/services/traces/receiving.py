"""Stores the parts of traces as they come, and records the answers that they add up to."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from hashlib import sha256

import sqlalchemy as sa

from app.errors import GoldloopError
from app.models import bulk
from app.models.base import Condition, db, unindexed, utc_now
from app.models.chats import Message
from app.models.projects import Project
from app.models.traces import SpanAnswer, Trace
from app.services.chats import queries as chat_queries
from app.services.chats.messages import Correction, MessageInput, Recorded
from app.services.traces import assembly, scores
from app.services.traces.assembly import Assembled
from app.services.traces.shapes import Span
from app.services.votes import recording
from app.services.webhooks import events

# A root ends after its children, and so comes last. It never comes if another service has it.
WAIT_FOR_ROOT = timedelta(seconds=10)
# Each transaction takes this many, so that a large batch holds up no vote.
TRACES_PER_WRITE = 100
_MAX_PARTS = 300
_WAITING = "It is waiting for its root span"
_STORED = sa.select(Trace.trace_id, Trace.parts, Trace.id, Trace.answer_ids).where(
    Trace.project_id == sa.bindparam("project")
)


@dataclass(eq=False)
class _Trace:
    trace_id: str
    parts: list[Span] = field(default_factory=list)
    # Zero until it is stored.
    row_id: int = 0
    answer_ids: list[str] = field(default_factory=list)
    answers: Sequence[Assembled] = ()
    columns: bulk.Columns = field(default_factory=dict)


def in_batches(spans: Iterable[Span]) -> list[list[Span]]:
    """Splits spans for one transaction each, and keeps each trace together."""
    by_trace = defaultdict(list)
    for span in spans:
        by_trace[span["trace_id"]].append(span)
    groups = list(by_trace.values())
    starts = range(0, len(groups), TRACES_PER_WRITE)
    return [[s for group in groups[at : at + TRACES_PER_WRITE] for s in group] for at in starts]


def receive(project: Project, protocol: str, spans: Sequence[Span]) -> None:
    """A part that has come before changes nothing."""
    traces = _load(project, bulk.any_of(Trace.trace_id, {span["trace_id"] for span in spans}))
    changed: dict[_Trace, None] = {}
    for span in spans:
        trace = traces.setdefault(span["trace_id"], _Trace(span["trace_id"]))
        if span not in trace.parts:
            trace.parts.append(span)
            trace.columns = {"protocol": protocol, "received_at": utc_now()}
            changed[trace] = None
    for trace in changed:
        trace.columns["parts"] = trace.parts = _within_the_limit(trace.parts)
    _assemble(project, list(changed), may_wait=True)


def projects_with_overdue_traces() -> Sequence[int]:
    overdue = sa.select(Trace.project_id).where(Trace.due_at <= utc_now())
    return db.session.scalars(overdue.distinct()).all()


def assemble_overdue(project: Project) -> bool:
    """Takes some traces whose root has not come. Returns True while there may be more."""
    overdue = Trace.due_at <= utc_now()
    some = sa.select(Trace.id).where(overdue, unindexed(Trace.project_id) == project.id)
    ids = db.session.scalars(some.limit(TRACES_PER_WRITE)).all()
    _assemble(project, list(_load(project, bulk.any_of(Trace.id, ids)).values()), may_wait=False)
    return len(ids) == TRACES_PER_WRITE


def _load(project: Project, which: Condition) -> dict[str, _Trace]:
    return {row[0]: _Trace(*row) for row in bulk.fetch(_STORED.where(which), project=project.id)}


def _within_the_limit(parts: list[Span]) -> list[Span]:
    """A long run of an agent keeps its roots and its latest steps."""
    if len(parts) <= _MAX_PARTS:
        return parts
    ranked = sorted(parts, key=lambda part: (part.get("is_root", False), part.get("sent_at", 0)))
    return ranked[-_MAX_PARTS:]


def _assemble(project: Project, traces: Sequence[_Trace], *, may_wait: bool) -> None:
    for trace in traces:
        _read(trace, may_wait)
    with events.announcing(project):
        recorded = _record(project, [trace for trace in traces if trace.answers])
        rows = {trace: trace.columns | {"answer_ids": trace.answer_ids} for trace in traces}
        bulk.update(Trace, [row | {"id": t.row_id} for t, row in rows.items() if t.row_id])
        new = {trace: row for trace, row in rows.items() if not trace.row_id}
        own = {"project_id": project.id}
        bulk.insert(Trace, [row | own | {"trace_id": t.trace_id} for t, row in new.items()])
        spans = {s: done.answer.id for answer, done in recorded for s in answer.span_ids}
        links = [own | {"span_id": span, "message_id": key} for span, key in spans.items()]
        bulk.replace(SpanAnswer, links, "project_id, span_id")
        trace_ids = {answer.message.trace_id or "" for answer, _ in recorded}
        scores.apply_to(project, trace_ids, spans.keys())


def _read(trace: _Trace, may_wait: bool) -> None:
    spans = assembly.merged(trace.parts)
    waits = may_wait and not (assembly.roots(spans) or trace.answer_ids)
    trace.columns |= {
        "due_at": utc_now() + WAIT_FOR_ROOT if waits else None,
        "user_id": assembly.first(spans, "user_id"),
        "session_id": assembly.first(spans, "session_id"),
        "skipped": _WAITING if waits else None,
    }
    try:
        trace.answers = () if waits else assembly.answers(spans)
    except assembly.NoAnswer as reason:
        trace.columns["skipped"] = str(reason)


def _record(project: Project, traces: Sequence[_Trace]) -> list[tuple[Assembled, Recorded]]:
    """A later part may correct what earlier parts of the same trace have recorded."""
    _settle_ids(project, traces)
    answers = [(trace, answer) for trace in traces for answer in trace.answers]
    inputs = [
        Correction(**dict(each.message)) if each.message.id in trace.answer_ids else each.message
        for trace, each in answers
    ]
    outcomes = recording.record_many(project, inputs)
    # Some tools give many users one session id. Their answers then stand by themselves.
    if refused := [at for at, each in enumerate(outcomes) if isinstance(each, GoldloopError)]:
        apart = [inputs[at].model_copy(update={"conversation_id": None}) for at in refused]
        for at, outcome in zip(refused, recording.record_many(project, apart), strict=True):
            outcomes[at] = outcome
    recorded = []
    for (trace, answer), outcome in zip(answers, outcomes, strict=True):
        if isinstance(outcome, GoldloopError):
            trace.columns["skipped"] = str(outcome)
            continue
        recorded.append((answer, outcome))
        if answer.message.id not in trace.answer_ids:
            trace.answer_ids.append(answer.message.id)
    return recorded


def _settle_ids(project: Project, traces: Sequence[_Trace]) -> None:
    """Keeps one answer from being recorded twice, or over another one."""
    unclaimed = [
        (t, a.message) for t in traces for a in t.answers if a.message.id not in t.answer_ids
    ]
    stored = chat_queries.answers(project, (message.id for _, message in unclaimed))
    for trace, message in unclaimed:
        taken = stored.get(message.id)
        if taken is None and len(trace.answers) == len(trace.answer_ids) == 1:
            # The span that names the message came after the root.
            earlier = sa.update(Message).filter_by(
                project_id=project.id, external_id=trace.answer_ids[0]
            )
            db.session.execute(earlier.values(external_id=message.id))
            trace.answer_ids = [message.id]
        elif taken and _is_another_turn(message, taken.question):
            message.id = f"{message.id[:200]}:{sha256(message.question.encode()).hexdigest()[:12]}"


def _is_another_turn(message: MessageInput, stored_question: str | None) -> bool:
    """A chat that is one trace may go on after its earlier parts have been dropped."""
    by_trace = message.id.startswith(message.trace_id or "")
    return by_trace and stored_question not in (None, message.question)
