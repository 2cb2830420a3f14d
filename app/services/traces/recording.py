"""Records the answers of assembled traces, in batches that each hold the write lock briefly."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import sqlalchemy as sa

from app.database import bulk
from app.errors import GoldloopError
from app.lib import batches
from app.lib.limits import MEGABYTE
from app.models.base import db, unreferenced, utc_now
from app.models.chats import Message
from app.models.feedback import Feedback, Signal
from app.models.projects import Project
from app.models.traces import SpanAnswer, Trace
from app.services.traces import scores, sessions
from app.services.traces.answer_ids import AnswerIds, Known
from app.services.traces.assembly import Assembled
from app.services.traces.reading import Reading
from app.services.votes import recording
from app.services.webhooks import events

# One transaction takes about this many answers, or links from spans, or bytes of text.
_ANSWERS_PER_WRITE = 150
_LINKS_PER_WRITE = 2000
_BYTES_PER_WRITE = 2 * MEGABYTE

_TRACES = sa.select(Trace.id, Trace.size, Trace.read_size, Trace.due_at, Trace.answers).where(
    bulk.any_of(Trace.id, "ids")
)


@dataclass(eq=False)
class Step:
    """A piece of the work that one reading makes."""

    reading: Reading
    turn: Assembled | None = None
    # The span by which the trace knew this turn before.
    known_as: str | None = None
    # A turn with many spans takes several steps, and only the last has its digest.
    span_ids: Sequence[str] = ()
    digest: str = ""
    size: int = 0
    # The spans of answers that the trace turns out not to have.
    retracted: list[str] = field(default_factory=list)
    is_last: bool = False

    @property
    def share_of_a_write(self) -> float:
        share = len(self.span_ids) / _LINKS_PER_WRITE + self.size / _BYTES_PER_WRITE
        return share + (1 if self.turn else 0.2) / _ANSWERS_PER_WRITE


def in_batches(readings: Sequence[Reading]) -> Iterator[list[Step]]:
    """Lists what is new or changed in these readings, for one transaction each."""
    known = {row.id: row.answers for row in bulk.fetch(_TRACES, ids=[r.row_id for r in readings])}
    steps = [step for each in readings for step in _steps(each, known.get(each.row_id, {}))]
    return batches.by_weight(steps, lambda step: step.share_of_a_write, 1)


def _steps(reading: Reading, known: dict[str, Known]) -> list[Step]:
    steps, unclaimed = [], dict(known)
    for turn in reading.assembly.answers if reading.assembly else ():
        known_as = next((span for span in (turn.anchor, *turn.span_ids) if span in unclaimed), None)
        earlier = unclaimed.pop(known_as) if known_as else None
        written = f"{turn.message.model_dump_json()}{turn.given_id}{turn.span_ids}".encode()
        digest = f"{zlib.crc32(written):x}{len(written):x}"
        if earlier and earlier["digest"] == digest:
            continue
        for start in range(0, len(turn.span_ids), _LINKS_PER_WRITE):
            span_ids = turn.span_ids[start : start + _LINKS_PER_WRITE]
            steps.append(Step(reading, turn, known_as, span_ids, size=len(turn.message.answer)))
        steps[-1].digest = digest
        steps[-1].size = len(written) if len(turn.span_ids) < _LINKS_PER_WRITE else _BYTES_PER_WRITE
    if reading.assembly and unclaimed:
        steps.insert(0, Step(reading, retracted=list(unclaimed)))
    return [*steps, Step(reading, is_last=True)]


def record(project: Project, steps: Sequence[Step]) -> None:
    rows = {row.id: row for row in bulk.fetch(_TRACES, ids=[s.reading.row_id for s in steps])}
    # An erasure may have taken a trace since it was read, or a later reading overtaken this one.
    steps = [
        step
        for step in steps
        if (row := rows.get(step.reading.row_id)) and row.read_size <= step.reading.size <= row.size
    ]
    known: dict[Reading, dict[str, Known]] = {
        s.reading: rows[s.reading.row_id].answers for s in steps
    }
    with events.announcing(project):
        _retract(project, [known[s.reading].pop(span, None) for s in steps for span in s.retracted])
        _record_turns(project, [step for step in steps if step.turn], known)

        changes = {r: {"id": r.row_id, "read_size": r.size, "answers": known[r]} for r in known}
        finished = [step.reading for step in steps if step.is_last]
        for reading in finished:
            row = rows[reading.row_id]
            may_yet_come = reading.lacks_its_start and row.due_at and row.due_at > utc_now()
            is_done = row.size == reading.size and not may_yet_come
            changes[reading] |= {
                "skipped": reading.skipped,
                "due_at": None if is_done else row.due_at,
            }
        bulk.update(Trace, list(changes.values()))
        for reading in finished:
            _join_earlier_rounds(reading)
        span_ids = [span_id for step in steps for span_id in step.span_ids]
        scores.apply_to(project, [reading.trace_id for reading in finished], span_ids)


def _join_earlier_rounds(reading: Reading) -> None:
    """The traces that a turn began in did make an answer, and erasing its user must find them."""
    if reading.earlier_rows and reading.assembly and reading.assembly.answers:
        user_id = reading.assembly.answers[0].message.user_id
        bulk.update_alike(Trace, reading.earlier_rows, {"skipped": None, "user_id": user_id})


def _record_turns(
    project: Project, steps: Sequence[Step], known: dict[Reading, dict[str, Known]]
) -> None:
    turns = []
    for step in steps:
        assert step.turn
        answers = known[step.reading]
        earlier = answers.get(step.turn.anchor) or answers.get(step.known_as or "")
        turns.append((step.turn, earlier))
    ids = AnswerIds(project, turns)
    held = {
        reading: {each["id"] for each in answers.values()} for reading, answers in known.items()
    }
    messages = [ids.message(*turn, held[s.reading]) for s, turn in zip(steps, turns, strict=True)]
    sessions.place(project, messages, ids.foreign)
    outcomes = recording.record_many(project, messages)

    links: dict[str, int] = {}
    left_behind = []
    for step, (turn, earlier), outcome in zip(steps, turns, outcomes, strict=True):
        if isinstance(outcome, GoldloopError):
            step.reading.skipped = str(outcome)
            continue
        name = outcome.answer.name
        is_same = earlier is not None and ids.stored.get(earlier["id"]) is ids.stored.get(name)
        if earlier and not is_same:
            left_behind.append(earlier)
        known[step.reading].pop(step.known_as or "", None)
        known[step.reading][turn.anchor] = Known(
            id=name,
            digest=step.digest,
            is_own=outcome.is_new or bool(earlier and is_same and earlier["is_own"]),
            is_named=name == turn.given_id or bool(earlier and is_same and earlier["is_named"]),
        )
        links |= dict.fromkeys(step.span_ids, outcome.answer.id)
    rows = [{"project_id": project.id, "span_id": s, "message_id": m} for s, m in links.items()]
    bulk.replace(SpanAnswer, rows, "project_id, span_id")
    _retract(project, left_behind)


def _retract(project: Project, answers: Sequence[Known | None]) -> None:
    """Deletes answers that later parts show to be none, unless someone has reacted to them."""
    if names := [each["id"] for each in answers if each and each["is_own"]]:
        untouched = unreferenced(Message.id, Feedback.message_id, Signal.message_id)
        named = Message.project_id == project.id, bulk.any_of(Message.external_id, names)
        deleted = sa.delete(Message).where(*named, untouched).returning(Message.conversation_id)
        recording.delete_empty_chats(db.session.scalars(deleted).all())
