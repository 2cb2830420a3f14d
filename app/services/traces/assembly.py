"""Reads a trace's answers from its spans. The order in which the parts came does not matter."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, cast

import orjson
from pydantic import ValidationError

from app.errors import Invalid
from app.lib import limits, text
from app.lib.limits import MAX_ID, MAX_TEXT
from app.models.base import utc_now
from app.services.chats.messages import MessageInput
from app.services.traces.shapes import Span

NO_TEXT = "No text: turn on content capture"
_MAX_SOURCES = 50
_MAX_EXAMPLES = 100
_AN_ID = re.compile(r"(?=.*[\d_@-])[\w.:@-]{1,200}", re.ASCII)
_CHORE_NAME = re.compile(
    r"(?:(?:generate|gen|create|chat|conversation)\W?)*title(?:\W?(?:run|gen\w*|chain))?(?::.*)?"
    r"|generate\W?conversation\W?name|suggested\W?questions?|moderation"
    r"|(?:tags|follow\W?up|query|autocomplete|emoji)\W?generation"
    r"|(?:(?:get|head) /(?:\S*/)?)?(?:health(?:z|\W?check)?|ping|ready|readiness|liveness)"
)
# Server-sent events, lines of JSON, and what an SDK writes for a value that it cannot record.
_NOT_FOR_PEOPLE = re.compile(
    r"(?:data|event): ?.*\r?\n|\{.*\}\r?\n\{|<[\w.]+(?: object [^<>]*)?>\Z"
    r"|<Upload handling failed|@@@langfuseMedia:[^@]*@@@\Z"
)
_COMPARED_PIECES = 200


class NoAnswer(Invalid):
    """The trace is no chat, or lacks what an answer needs. The message says which."""


@dataclass(frozen=True)
class Assembled:
    message: MessageInput
    span_ids: Sequence[str]


def merged(parts: Iterable[Span]) -> list[Span]:
    """Each span with its updates applied, the earliest first."""
    spans: dict[str, dict[str, Any]] = {}
    for part in sorted(parts, key=lambda each: (each.get("sent_at", 0), orjson.dumps(each))):
        span = spans.setdefault(part["span_id"], {})
        metadata = span.get("metadata", {}) | part.get("metadata", {})
        span.update(part, metadata=metadata)
    ordered = sorted(spans.values(), key=lambda each: (each.get("started_at", 0), each["span_id"]))
    return cast(list[Span], ordered)


def roots(spans: Sequence[Span]) -> list[Span]:
    """Langfuse's own record of a trace stands above its root span."""
    found = (span for span in spans if span.get("is_root"))
    return sorted(found, key=lambda span: span.get("kind") != "trace")


def first(spans: Iterable[Span], field: str) -> Any:
    return next(filter(None, (span.get(field) for span in spans)), None)


def answers(spans: Sequence[Span]) -> list[Assembled]:
    """Mostly one. A tool that keeps a trace for each chat gives one for each turn."""
    top = roots(spans)
    outside_in = [*top, *spans]
    metadata: dict[str, Any] = {}
    for span in reversed(outside_in):
        metadata |= span.get("metadata", {})
    calls = [span for span in spans if span.get("kind") == "model"]
    _refuse_chores(top, calls, metadata)
    calls = [call for call in calls if not _is_chore(call)]

    turns = _turns(calls, top)
    if len(turns) > 1:
        metadata.pop("message_id", None)
        return [
            Assembled(
                _message(outside_in, [turn], turn, metadata | turn.get("metadata", {}), number),
                [turn["span_id"]],
            )
            for number, turn in enumerate(turns)
        ]
    call = _answering_call(calls, first(top, "answer"))
    # A model call's user message may hold a whole prompt template, so the spans around it lead.
    around = [*top, *_ancestors(call, spans), call] if call else [*top, *_chains(spans, top)]
    sources = [source for span in spans for source in span.get("sources", ())]
    message = _message(outside_in, around, call, metadata, 0, sources)
    return [Assembled(message, [span["span_id"] for span in spans if span.get("kind") != "trace"])]


def _is_chore(span: Span) -> bool:
    name = span.get("name", "").lower().replace("_", "-")
    return span.get("is_chore", False) or _CHORE_NAME.fullmatch(name) is not None


def _refuse_chores(top: Sequence[Span], calls: Sequence[Span], metadata: dict[str, Any]) -> None:
    if metadata.get("goldloop_check"):
        raise NoAnswer("It is a check, which adds nothing to the stats")
    only_chores = calls and all(map(_is_chore, calls)) and not _has_both(top)
    if any(map(_is_chore, top)) or only_chores:
        raise NoAnswer("It is no chat, but a title, a health check or the like")


def _has_both(spans: Sequence[Span]) -> bool:
    return bool(first(spans, "question") and first(spans, "answer"))


def _turns(calls: Sequence[Span], top: Sequence[Span]) -> list[Span]:
    """Model calls of which each continues the chat of the one before."""
    if not top or top[0].get("kind") != "trace":
        return []
    turns: list[Span] = []
    for call in (each for each in calls if _has_both([each])):
        if not turns or _continues(call, turns[-1]):
            turns.append(call)
        elif call["question"] == turns[-1]["question"]:
            turns[-1] = call
    if turns and _has_both(top[:1]) and _continues(top[0], turns[-1]):
        # The trace's own text is that of its latest turn, whose call has not come yet.
        return [*turns, top[0]]
    # An agent also feeds a model its earlier turns, but all for the trace's one question.
    later_questions = (turn["question"] for turn in turns[1:])
    return turns if top[0].get("question") in (None, *later_questions) else []


def _continues(span: Span, earlier: Span) -> bool:
    asked = {"role": "user", "content": earlier["question"]}
    return asked in span.get("history", ()) and span["question"] != earlier["question"]


def _answering_call(calls: Sequence[Span], answer: str | None) -> Span | None:
    """The call that wrote the trace's answer, or else the last that wrote anything."""
    return max(
        reversed(calls),
        key=lambda call: ("answer" in call and call["answer"] == answer, "answer" in call),
        default=None,
    )


def _ancestors(span: Span, spans: Sequence[Span]) -> list[Span]:
    """The outermost first. A tool's input is the model's wording, and not the user's."""
    by_id, found = {each["span_id"]: each for each in spans}, []
    while parent := by_id.pop(span.get("parent_id", ""), None):
        found.append(span := parent)
    return [each for each in reversed(found) if each.get("kind") not in ("tool", "retriever")]


def _chains(spans: Sequence[Span], top: Sequence[Span]) -> list[Span]:
    """With no model call, one step under a root that has no text may hold the exchange."""
    steps = (span for span in spans if "kind" not in span and _has_both([span]))
    return [] if first(top, "question") else list(steps)[:1]


def _question(around: Sequence[Span], call: Span | None) -> str | None:
    """The outermost text. Of a function's arguments, the one that best fits the model's input."""
    sent = call.get("question", "") if call else ""

    def fit(given: str) -> tuple[bool, ...]:
        return given == sent, not _AN_ID.fullmatch(given), given in sent, " " in given

    for span in around:
        if arguments := span.get("arguments"):
            best = max(arguments, key=fit)
            if not (sent and _AN_ID.fullmatch(best) and best not in sent):
                return best
        elif "question" in span:
            return span["question"]
    return None


def _answer(around: Sequence[Span], call: Span | None) -> str | None:
    """The outermost text, unless it only shows how the model's answer was passed on."""
    written = call.get("answer") if call else None
    for span in around:
        if not (given := span.get("answer")):
            continue
        if not written or given == written:
            return given
        if not (_NOT_FOR_PEOPLE.match(given) or _is_growing(given, written)):
            returned = (each for each in span.get("returned", ()) if text.same(each, written))
            return next(returned, given)
    return None


def _is_growing(given: str, written: str) -> bool:
    """A function that yields all its text so far, as for Gradio, is recorded as all its yields."""
    is_cut = len(given) > MAX_TEXT - 100 and given.endswith("…")
    if given[0] != written[0] or not (is_cut or given.endswith(written)):
        return False
    # Each yield starts with that character, so no piece reaches from one into the next.
    pieces = given.split(written[0], _COMPARED_PIECES)[:-1]
    return all(piece in written for piece in pieces)


def _message(
    spans: Sequence[Span],
    around: Sequence[Span],
    call: Span | None,
    metadata: dict[str, Any],
    turn: int,
    sources: Sequence[dict[str, Any]] = (),
) -> MessageInput:
    around = [span for span in around if span.get("kind") not in ("tool", "retriever")]
    question, answer = _question(around, call), _answer(around, call)
    if not (question or answer):
        raise NoAnswer(NO_TEXT if call else "It has no model call, and no question or answer")
    if not (question and answer):
        raise NoAnswer(f"It has no {'answer' if question else 'question'}")
    trace_id, used = spans[0]["trace_id"], metadata.get("golden_example_ids")
    used = used.split(",") if isinstance(used, str) else used
    try:
        return MessageInput(
            id=_label(metadata.get("message_id")) or _default_id(trace_id, turn),
            question=question,
            answer=answer,
            conversation_id=first(spans, "session_id"),
            user_id=first(spans, "user_id"),
            user_email=_label(metadata.get("user_email")),
            agent_id=_label(metadata.get("agent_id")),
            model=first([call] if call else spans, "model"),
            trace_id=trace_id,
            history=first(around, "history"),
            sources=list({orjson.dumps(s): s for s in sources}.values())[:_MAX_SOURCES] or None,
            golden_example_ids=list(filter(None, map(_label, used)))[:_MAX_EXAMPLES]
            if isinstance(used, list)
            else None,
            metadata=metadata or None,
            created_at=_moment(first(around, "started_at")),
        )
    except ValidationError as error:
        raise NoAnswer(limits.describe(error)) from None


def _default_id(trace_id: str, turn: int) -> str:
    """The first answer of a trace has the trace's id."""
    return f"{trace_id}:{turn + 1}"[-MAX_ID:] if turn else trace_id


def _label(value: object) -> str | None:
    return str(value).strip()[:MAX_ID] or None if isinstance(value, str | int) else None


def _moment(seconds: float | None) -> datetime | None:
    """A clock that runs ahead must not date an answer in the future."""
    is_past = seconds is not None and 0 < seconds <= utc_now().timestamp()
    return datetime.fromtimestamp(seconds, UTC) if seconds and is_past else None
