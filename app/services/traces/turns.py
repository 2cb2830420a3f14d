"""Divides a trace into turns. Most have one, but some tools keep a trace for a whole chat."""

from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from app.services.traces import runs
from app.services.traces.exchanges import Exchange, Weight, is_a_question, squeezed
from app.services.traces.span_tree import Node, walk

# A program makes its next call at once, and a person takes longer than this.
_PAUSE_SECONDS = 2


@dataclass(eq=False)
class Turn:
    exchanges: list[Exchange]
    # The latest of its likeliest exchanges so far.
    lead: Exchange | None = None
    # The spans that belong to it alone, each before its children.
    nodes: list[Node] = field(default_factory=list)
    # Its exchange may as well be a step of the turn beside it.
    is_a_guess: bool = False


class _Verdict(Enum):
    SAME_TURN = auto()
    NEW_TURN = auto()
    PERHAPS_NEW = auto()


def split(tops: Sequence[Node]) -> tuple[list[Turn], list[Node]]:
    """Returns the turns in their order, and the spans that stand above several of them."""
    records = [top for top in tops if top.span.kind == "trace"]
    if len(records) < 2:
        records = [top for top in tops if _covers_several_turns(top)]
    among = set(records)
    below: list[Node] = []
    for top in tops:
        below += top.children if top in among else [top]
    found = _exchanges(below)
    shown_by = _confirm(found, [record for record in records if not record.is_side_work])
    is_one_chat = any(top.span.kind == "trace" for top in tops)
    turns = _group(found, is_one_chat) or [Turn([])]
    shared = _share_out(tops, turns, shown_by)
    return turns, shared


def _exchanges(tops: Sequence[Node]) -> list[Exchange]:
    """Returns the exchange of each run among these spans, in their order."""
    found, waiting = [], list(reversed(tops))
    while waiting:
        node = waiting.pop()
        if node.is_side_work:
            continue
        if runs.has_text(node):
            found.append(runs.read(node))
        else:
            waiting += reversed(node.children)
    # A step with no model call prepares a prompt or the like, unless it is where turns are made.
    names = {each.run.span.name for each in found if each.call.span.kind == "model"}
    if names:
        found = [e for e in found if e.run.span.is_root or e.run.span.name in names]
    found.sort(key=lambda each: (each.run.started_at, each.run.span.sent_at))
    return found


def _covers_several_turns(top: Node) -> bool:
    """Whether a root with text of its own holds a chat, of which that text is just one turn."""
    if top.span.is_request or not runs.has_text(top):
        return False
    is_record, question = top.span.kind == "trace", top.input.question
    if sum(node.span.output is not None for node in walk(top.children)) < 2:
        return False
    turns = _group(_exchanges(top.children), is_record)
    leads = [turn.lead for turn in turns if turn.lead and not turn.is_a_guess]
    if len(leads) < 2:
        return False
    if question is None:
        # What a loop around a whole chat returns is none of its answers.
        is_an_answer = any(lead.answer == top.output.answer for lead in leads)
        return not top.input.candidates and (is_record or not is_an_answer)
    if question not in (leads[0].question or ""):
        return any(question in (lead.question or "") for lead in leads)
    # A record may keep its first turn's text. An agent, too, goes on from its own replies.
    return is_record and _follows_a_pause(leads[1], leads[0])


def _confirm(found: list[Exchange], records: Sequence[Node]) -> dict[Node, Exchange]:
    """Marks the exchanges that the records say were shown, and gives them the records' text.

    A record that fits none is added as an exchange. Returns each record's exchange.
    """
    by_answer: dict[str, deque[Exchange]] = defaultdict(deque)
    by_question: dict[str | None, deque[Exchange]] = defaultdict(deque)
    for each in found:
        if each.answer:
            by_answer[squeezed(each.answer)].append(each)
        if each.weight >= Weight.FIELD:
            by_question[each.asked_in.input.inner_question or each.question].append(each)
    shown_by = {}
    for record in records:
        own = runs.read(Node(record.span))
        fitting = by_answer[squeezed(own.answer or "")] or by_question[own.question]
        while fitting and fitting[0].was_shown:
            fitting.popleft()
        if fitting:
            exchange = fitting.popleft()
            exchange.answer, exchange.answer_is_a_guess = own.answer or exchange.answer, False
            # A lone record may pair its first question with its latest answer.
            if len(records) > 1 or (own.question or "") in (exchange.question or ""):
                runs.take_outer_question(exchange, [record], [])
        elif own.answer and own.question:
            exchange = own
            exchange.run = exchange.call = exchange.asked_in = record
            found.append(exchange)
        else:
            continue
        exchange.was_shown, shown_by[record] = True, exchange
    found.sort(key=lambda each: each.run.started_at)
    return shown_by


def _group(found: Sequence[Exchange], is_one_chat: bool) -> list[Turn]:
    turns: list[Turn] = []
    for each in found:
        lead = turns[-1].lead if turns else None
        verdict = _compare(each, lead, is_one_chat) if lead else _Verdict.NEW_TURN
        previous = turns[-1].exchanges[-1] if turns else None
        if previous and previous is not lead and not each.was_shown and each.quotes(previous):
            # A judge's feedback is put to the model as if the user had said it.
            verdict = _Verdict.SAME_TURN if previous.weight >= Weight.FIELD else verdict
        if verdict is _Verdict.SAME_TURN:
            assert lead
            turns[-1].exchanges.append(each)
            if each.question and (each.was_shown, each.weight) >= (lead.was_shown, lead.weight):
                turns[-1].lead = each
            elif each.answer and not lead.answer:
                each.question, each.history = lead.question, lead.history
                each.asked_in, turns[-1].lead = lead.asked_in, each
            continue
        turns.append(Turn([each], each))
        if verdict is _Verdict.PERHAPS_NEW:
            turns[-1].is_a_guess = turns[-2].is_a_guess = True
    return turns


def _compare(later: Exchange, lead: Exchange, is_one_chat: bool) -> _Verdict:
    """Decides whether an exchange begins a new turn, after the turn that has this lead."""
    has_paused = _follows_a_pause(later, lead)
    is_side_call = later.weight in (Weight.DATA, Weight.CHORE) and not has_paused
    is_same_question = later.question == lead.question
    later_id, lead_id = (each.run.span.metadata.get("message_id") for each in (later, lead))
    if (later.was_shown and lead.was_shown) or (later_id and lead_id and later_id != lead_id):
        return _Verdict.NEW_TURN
    if not later.question or is_side_call or later.call.output.is_verdict:
        return _Verdict.SAME_TURN
    if later.run.request and lead.run.request:
        return _Verdict.SAME_TURN if later.run.request is lead.run.request else _Verdict.NEW_TURN
    if is_same_question and (
        not lead.answer or (later.is_a_bare_call and later.call.input.is_later_round)
    ):
        return _Verdict.SAME_TURN
    if later.call.input.is_later_round and lead.call.output.calls_tool and later.is_a_bare_call:
        return _Verdict.SAME_TURN
    if later.continues(lead):
        return _Verdict.NEW_TURN
    if later.quotes(lead):
        return _Verdict.SAME_TURN
    return _compare_unrelated(later, lead, is_one_chat)


def _compare_unrelated(later: Exchange, lead: Exchange, is_one_chat: bool) -> _Verdict:
    """With no history to go by, a turn is known by being made in the same way as the one before."""
    has_paused = _follows_a_pause(later, lead)
    both_are_roots = later.run.span.is_root and lead.run.span.is_root
    prompt_key = later.call.input.prompt_key
    is_made_alike = prompt_key == lead.call.input.prompt_key and (
        later.is_a_bare_call or later.run.span.name == lead.run.span.name
    )
    if is_made_alike and later.is_a_bare_call and later.question == lead.question:
        is_regenerated = is_one_chat or has_paused or both_are_roots
        return _Verdict.NEW_TURN if is_regenerated else _Verdict.PERHAPS_NEW
    if is_made_alike and (prompt_key or lead.call.input.resumes or not later.is_a_bare_call):
        return _Verdict.NEW_TURN
    if later.was_shown or lead.was_shown:
        return _Verdict.SAME_TURN
    # A terse reply is mostly a router's label, which comes just before the same question's answer.
    is_about_the_same = (lead.question or "") in (later.question or "")
    if min(later.weight, lead.weight) < Weight.FIELD and (is_about_the_same or not has_paused):
        return _Verdict.SAME_TURN
    both_ask = is_a_question(later.question) and is_a_question(lead.question)
    if has_paused or (is_made_alike and (both_ask or both_are_roots)):
        return _Verdict.PERHAPS_NEW
    return _Verdict.SAME_TURN


def _follows_a_pause(later: Exchange, earlier: Exchange) -> bool:
    ended_at = max(earlier.run.span.sent_at, earlier.run.started_at)
    return later.run.started_at - ended_at >= _PAUSE_SECONDS


def _share_out(
    tops: Sequence[Node], turns: Sequence[Turn], shown_by: dict[Node, Exchange]
) -> list[Node]:
    """Gives each turn its spans, and returns the spans that several share."""
    if len(turns) == 1:
        turns[0].nodes = list(walk(tops))
        return []
    owners = _above_the_runs(turns)
    for record, exchange in shown_by.items():
        owners.setdefault(record, owners[exchange.run])

    shared = []
    starts = [min(each.run.started_at for each in turn.exchanges) for turn in turns]
    for node in walk(tops):
        if node not in owners:
            # A search or a question comes before its turn's model call, and an answer after it.
            at = bisect_left(starts, node.started_at)
            if at and (node.span.stated_answer or _is_a_record_nearer_to(node, starts, at - 1)):
                at -= 1
            by_time = turns[min(at, len(turns) - 1)]
            owners[node] = (node.parent and owners[node.parent]) or by_time
        if owner := owners[node]:
            owner.nodes.append(node)
        else:
            shared.append(node)
    for turn in turns:
        turn.nodes.sort(key=lambda node: node.span.kind != "trace")
    return shared


def _above_the_runs(turns: Sequence[Turn]) -> dict[Node, Turn | None]:
    """Returns the turn of each run and of the spans above it, or None where it has several."""
    owners: dict[Node, Turn | None] = {}
    for turn in turns:
        for exchange in turn.exchanges:
            for node in exchange.run.upwards():
                if node in owners and owners[node] in (turn, None):
                    break
                owners[node] = None if node in owners else turn
    return owners


def _is_a_record_nearer_to(node: Node, starts: Sequence[float], at: int) -> bool:
    """A trace's record is written just before or just after the model call of its turn."""
    if node.span.kind != "trace" or at + 1 == len(starts):
        return False
    return node.started_at - starts[at] < starts[at + 1] - node.started_at
