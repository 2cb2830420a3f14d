"""Assembles a trace's answers from its spans, whichever convention they came in."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import takewhile
from typing import Any

import orjson
from pydantic import ValidationError

from app.lib import limits
from app.lib.limits import MAX_ID
from app.models.base import utc_now
from app.services.chats.messages import TracedMessage
from app.services.traces import exchanges, reasons, rivals, span_tree, turns
from app.services.traces.exchanges import Exchange
from app.services.traces.shapes import Span
from app.services.traces.span_tree import Node
from app.services.traces.turns import Turn

_MAX_SOURCES = 50
_MAX_EXAMPLES = 100
_MAX_HINTS = 50
# So much of a source's start shows that a prompt holds it.
_SOURCE_START = 60


class _NoAnswer(Exception):
    """The turn is no chat, or lacks what an answer needs. The message says which."""


@dataclass(kw_only=True)
class Assembled:
    # Its id is that of the turn's own span, until it is recorded.
    message: TracedMessage
    # The `message_id` that the bot gave it.
    given_id: str | None
    # The span that wrote it, by which it is known again when more parts have come.
    anchor: str
    span_ids: list[str]
    is_first: bool = False


@dataclass
class Assembly:
    answers: list[Assembled] = field(default_factory=list)
    # Why the last turn made no answer.
    skipped: str | None = None


def assemble(trace_id: str, parts: Iterable[Span]) -> Assembly:
    tops = span_tree.build(parts)
    found, shared = turns.split(tops)
    if _first(shared, "stated_answer") or _first(shared, "stated_question"):
        # A span that states its exchange is one turn, however many it seems to hold.
        every = [exchange for turn in found for exchange in turn.exchanges]
        found, shared = [Turn(every, nodes=list(span_tree.walk(tops)))], []
    found = [each for turn in found for each in _split_by_stated_questions(turn)]
    whole = _WholeTrace(trace_id, shared, found)
    assembly = Assembly()
    for turn in found:
        try:
            assembly.answers.append(_answer(turn, whole))
            assembly.skipped = None
        except _NoAnswer as reason:
            assembly.skipped = str(reason)
    if assembly.answers:
        first, last = assembly.answers[0], assembly.answers[-1]
        first.is_first = True
        first.given_id = first.given_id or _label(whole.metadata.get("message_id"))
        last.span_ids += [node.span.span_id for node in shared]
    return assembly


class _WholeTrace:
    """What holds for each turn that does not say otherwise."""

    def __init__(self, trace_id: str, shared: Sequence[Node], found: Sequence[Turn]) -> None:
        nodes = [*shared, *(node for turn in found for node in turn.nodes)]
        self.trace_id, self.metadata = trace_id, _metadata(shared)
        self.skip = _first(shared, "skip")
        self.user_id = _first(shared, "user_id") or _only(nodes, "user_id")
        self.session_id = _first(shared, "session_id") or _only(nodes, "session_id")
        self.environment = _first(nodes, "environment")
        self.is_a_chat = len(found) > 1


def _split_by_stated_questions(turn: Turn) -> list[Turn]:
    """Each question that the bot states is a turn, whatever the spans around it suggest."""
    if len({node.span.stated_question for node in turn.nodes} - {None}) < 2:
        return [turn]
    found, question = [Turn([])], None
    for node in turn.nodes:
        if question and node.span.stated_question not in (None, question):
            found.append(Turn([]))
        question = node.span.stated_question or question
        found[-1].nodes.append(node)
    for each in found:
        calls = [node for node in each.nodes if node.span.kind == "model" and not node.is_side_work]
        each.exchanges = [exchanges.of_call(call, call) for call in calls]
    return found


def _answer(turn: Turn, whole: _WholeTrace) -> Assembled:
    nodes = turn.nodes
    if reason := _first(nodes, "skip") or whole.skip:
        raise _NoAnswer(reason)
    exchange = _exchange(turn, whole)
    metadata = _metadata(nodes)
    given_id = _label(metadata.get("message_id"))
    metadata = {k: v for k, v in whole.metadata.items() if k != "message_id"} | metadata
    if whole.environment:
        metadata["environment"] = whole.environment
    used = metadata.get("golden_example_ids")
    used = used.split(",") if isinstance(used, str) else used
    sources = {orjson.dumps(source): source for node in nodes for source in node.span.sources}
    try:
        message = TracedMessage(
            id=exchange.run.span.span_id[:MAX_ID],
            question=exchange.question or "",
            answer=exchange.answer or "",
            inferred=exchange.question_is_a_guess or exchange.answer_is_a_guess,
            conversation_id=_first(nodes, "session_id") or whole.session_id,
            user_id=_first(nodes, "user_id") or whole.user_id,
            user_email=_label(metadata.get("user_email")),
            agent_id=_label(metadata.get("agent_id")),
            model=exchange.call.span.model or _first(nodes, "model"),
            trace_id=whole.trace_id,
            history=list(exchange.history) or None,
            sources=list(sources.values())[:_MAX_SOURCES] or None,
            golden_example_ids=list(filter(None, map(_label, used)))[:_MAX_EXAMPLES]
            if isinstance(used, list)
            else None,
            metadata=metadata or None,
            created_at=_moment(exchange.run.started_at),
        )
    except ValidationError as error:
        raise _NoAnswer(limits.describe(error)) from None
    span_ids = [node.span.span_id for node in nodes]
    return Assembled(
        message=message, given_id=given_id, anchor=exchange.call.span.span_id, span_ids=span_ids
    )


def _exchange(turn: Turn, whole: _WholeTrace) -> Exchange:
    """Returns the turn's question and answer. What the bot states outright always wins."""
    nodes = turn.nodes
    question = _first(nodes, "stated_question")
    stating = [node for node in nodes if node.span.stated_answer]
    last = max(stating, key=lambda node: node.span.sent_at, default=None)
    answer = last.span.stated_answer if last else None
    if turn.exchanges:
        exchange = rivals.choose(turn.exchanges, [answer] if answer else ())
        _take_question_out_of_template(exchange, nodes, whole)
        exchange.answer_is_a_guess = exchange.answer_is_a_guess or turn.is_a_guess
    else:
        node = last or nodes[0]
        is_chore = any(each.is_chore for each in nodes)
        reason = reasons.CHORE if is_chore else reasons.NOTHING
        exchange = Exchange(run=node, call=node, asked_in=node, reason=reason)

    own = set(nodes)
    if any(node.span.failed for node in takewhile(own.__contains__, exchange.run.upwards())):
        exchange.answer, exchange.reason = None, reasons.FAILED
    if question:
        exchange.question, exchange.question_is_a_guess = question, False
    if answer:
        exchange.answer, exchange.answer_is_a_guess = answer, False
    if not exchange.answer:
        raise _NoAnswer(exchange.reason)
    if not exchange.question:
        is_redacted = any(node.input.is_redacted for node in nodes)
        raise _NoAnswer(reasons.REDACTED if is_redacted else reasons.NO_QUESTION)
    return exchange


def _take_question_out_of_template(
    exchange: Exchange, nodes: Sequence[Node], whole: _WholeTrace
) -> None:
    """Replaces a filled-in prompt template by the user's part, as another step was given it."""
    prompt, inner = exchange.question or "", exchange.asked_in.input.inner_question
    if not (inner or exchange.asked_in.span.kind == "model"):
        return
    texts = [source.get("text", "") for node in nodes for source in node.span.sources]
    holds_a_source = any(len(t) > 10 and t[:_SOURCE_START] in prompt for t in texts[:_MAX_HINTS])
    replies = {node.output.answer for node in nodes}
    given = {node.input.question: None for node in nodes if node.input.question not in replies}
    hints = [
        hint for hint in list(given)[:_MAX_HINTS] if hint and hint != prompt and hint in prompt
    ]
    questions = [hint for hint in hints if holds_a_source or exchanges.is_a_question(hint)]

    if inner in hints or (questions and not inner):
        exchange.question = inner or questions[0]
    elif inner:
        exchange.question = inner
        # One user may paste a text with a question, but only a template does so at every turn.
        if not (holds_a_source or whole.is_a_chat):
            exchange.question_is_a_guess = True
    elif holds_a_source:
        exchange.question_is_a_guess = True


def _first(nodes: Iterable[Node], name: str) -> Any:
    for node in nodes:
        if value := getattr(node.span, name):
            return value
    return None


def _only(nodes: Iterable[Node], name: str) -> Any:
    values = {getattr(node.span, name) for node in nodes} - {None}
    return values.pop() if len(values) == 1 else None


def _metadata(nodes: Sequence[Node]) -> dict[str, Any]:
    """An outer span's value wins over an inner one's."""
    metadata: dict[str, Any] = {}
    for node in reversed(nodes):
        metadata |= node.span.metadata
    return metadata


def _label(value: object) -> str | None:
    return str(value).strip()[:MAX_ID] or None if isinstance(value, str | int) else None


def _moment(seconds: float) -> datetime | None:
    """A clock that runs ahead must not date an answer in the future."""
    return datetime.fromtimestamp(seconds, UTC) if 0 < seconds <= utc_now().timestamp() else None
