"""Puts a trace's parts together as a tree of spans. Their times decide the order."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace

from app.services.traces.shapes import Input, Output, Span

_FIELDS = [each.name for each in fields(Span) if each.name != "metadata"]
_STREAM_PAUSE_SECONDS = 30
_NO_INPUT, _NO_OUTPUT = Input(), Output()


@dataclass(eq=False, slots=True)
class Node:
    span: Span
    parent: "Node | None" = None
    children: list["Node"] = field(default_factory=list)
    # It is, or is inside, a tool, a guardrail or a chore. Its text is not the user's exchange.
    is_side_work: bool = False
    # The web request that it is part of, and the innermost agent.
    request: "Node | None" = None
    agent: "Node | None" = None

    @property
    def input(self) -> Input:
        return self.span.input or _NO_INPUT

    @property
    def output(self) -> Output:
        return self.span.output or _NO_OUTPUT

    @property
    def started_at(self) -> float:
        return self.span.started_at or self.span.sent_at

    @property
    def is_chore(self) -> bool:
        return self.span.is_chore or self.input.is_chore

    def upwards(self) -> Iterator["Node"]:
        node: Node | None = self
        while node:
            yield node
            node = node.parent


def walk(tops: Sequence[Node]) -> Iterator[Node]:
    """Yields these nodes and all below them, each before its children."""
    waiting = list(reversed(tops))
    while waiting:
        yield (node := waiting.pop())
        waiting += reversed(node.children)


def build(parts: Iterable[Span]) -> list[Node]:
    """Returns the nodes that have no parent, the earliest first."""
    by_id = defaultdict(list)
    for part in parts:
        by_id[part.span_id].append(part)
    nodes: dict[str, Node] = {}
    updates_of_the_record: list[Span] = []
    for span_id, updates in by_id.items():
        updates.sort(key=lambda each: each.sent_at)
        if updates[0].kind == "trace":
            updates_of_the_record = updates
        else:
            nodes[span_id] = Node(_merged(updates))

    tops = _linked(nodes)
    written = {node.output.answer for node in nodes.values() if node.span.kind == "model"}
    records = [Node(span) for span in _records(updates_of_the_record, written)]
    if len(records) == 1:
        records[0].children, tops = tops, []
        for child in records[0].children:
            child.parent = records[0]
    tops = sorted(records + tops, key=_by_time)
    _mark_side_work(list(walk(tops)))
    return tops


def _by_time(node: Node) -> tuple[float, float]:
    """Spans with the same times stay in the order in which they came."""
    return node.started_at, node.span.sent_at


def _merged(updates: Sequence[Span]) -> Span:
    if len(updates) == 1:
        return updates[0]
    span = replace(updates[0], metadata={}, started_at=updates[0].started_at or updates[0].sent_at)
    for update in updates:
        span.metadata |= update.metadata
        for name in _FIELDS:
            if value := getattr(update, name):
                setattr(span, name, value)
    return span


def _linked(nodes: dict[str, Node]) -> list[Node]:
    """Gives each node its parent and children, and returns those whose parent has not come."""
    ordered = sorted(nodes.values(), key=_by_time)
    for node in ordered:
        node.parent = nodes.get(node.span.parent_id or "")
        if node.parent:
            node.parent.children.append(node)
    tops = [node for node in ordered if node.parent is None]
    # Spans that name each other as parents are under none of these, so one gives up its parent.
    reached = set(walk(tops))
    for node in ordered:
        if node not in reached and node.parent:
            node.parent.children.remove(node)
            node.parent = None
            tops.append(node)
            reached.update(walk([node]))
    return tops


def _records(updates: Sequence[Span], written: set[str | None]) -> list[Span]:
    """Returns the trace's own record as it stood at each turn.

    A tool that keeps one trace for a whole chat writes each turn over the one before.
    """
    records: list[Span] = []
    for update in updates:
        if not records:
            records.append(update)
        elif _begins_a_turn(update, records, written):
            last = records[-1]
            kept = {name: value for name, value in last.metadata.items() if name != "message_id"}
            records.append(
                replace(
                    update,
                    span_id=_id_of_a_later_record(update),
                    started_at=update.sent_at,
                    user_id=update.user_id or last.user_id,
                    session_id=update.session_id or last.session_id,
                    metadata=kept | update.metadata,
                )
            )
        else:
            last = records[-1]
            same = replace(update, span_id=last.span_id, started_at=last.started_at)
            records[-1] = _merged([last, same])
    return records


def _id_of_a_later_record(update: Span) -> str:
    said = f"{update.input}{update.output}{update.stated_question}{update.metadata}"
    return f"{update.trace_id[:200]}:{update.sent_at * 1000:.0f}-{zlib.crc32(said.encode()):x}"


def _begins_a_turn(update: Span, records: Sequence[Span], written: set[str | None]) -> bool:
    """Whether an update of the trace's record is about another turn than its latest record."""
    record = records[-1]
    (old_question, old_answer), (question, answer) = _texts(record), _texts(update)
    old_id, new_id = record.metadata.get("message_id"), update.metadata.get("message_id")
    if old_id and new_id and (old_answer or not old_question):
        return bool(new_id != old_id)
    if not old_answer or (update.stated_question and not record.stated_question):
        return False
    if question and question != old_question:
        # The first record's question may come after its answer.
        return bool(old_question) or len(records) > 1
    if answer and answer.startswith(old_answer):
        # A stream grows at once. Later on, it is a new reply that happens to start alike.
        is_late = update.sent_at - record.sent_at > _STREAM_PAUSE_SECONDS
        return bool(question) and is_late and answer != old_answer
    if question:
        return update.sent_at > record.sent_at or bool(answer)
    return bool(answer and answer in written and old_answer in written)


def _texts(span: Span) -> tuple[object, str | None]:
    node = Node(span)
    question = span.stated_question or node.input.question or node.input.candidates
    return question, span.stated_answer or node.output.answer


def _mark_side_work(nodes: Sequence[Node]) -> None:
    """Takes the nodes with each parent before its children."""
    for node in nodes:
        parent = node.parent
        node.agent = node if node.span.kind == "agent" else parent and parent.agent
        node.request = (parent and parent.request) or (node if node.span.is_request else None)
        is_helper = node.span.kind in ("tool", "retriever") or node.is_chore
        node.is_side_work = is_helper or bool(parent and parent.is_side_work)

    # An agent that runs inside one that gives its own answer is a guardrail or an adviser.
    calls = (node for node in nodes if node.span.kind == "model" and not node.is_side_work)
    answering = {call.agent for call in calls if call.output.answer} - {None}
    for node in nodes:
        if node.parent is None:
            continue
        if node.parent.is_side_work or (node.agent is node and node.parent.agent in answering):
            node.is_side_work = True
