"""Reads the question and the answer of one run, and chooses between rival replies.

A run is the outermost span that has text of its own: an agent, a chain or a lone model call.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import takewhile

from app.lib import text
from app.lib.limits import MAX_TEXT
from app.services.traces import reasons
from app.services.traces.span_tree import Node, walk

_AN_ID = re.compile(r"(?=.*[\d_@-])[\w.:@-]{1,200}", re.ASCII)
_A_BOOLEAN = re.compile(r'": ?(?:true|false)')
_COMPARED_PIECES = 200
# Of a long run's earlier replies, so many are looked for in a prompt.
_COMPARED_REPLIES = 20


class Weight(IntEnum):
    """How much a reply looks like an answer to a user. The heaviest of a turn is taken."""

    NONE = 0
    DATA = 1
    CHORE = 2
    TERSE = 3
    FIELD = 4
    PROSE = 5


@dataclass(slots=True, kw_only=True)
class Exchange:
    run: Node
    # The model call that wrote the answer, or else the run.
    call: Node
    # The span whose input has the question.
    asked_in: Node
    question: str | None = None
    answer: str | None = None
    history: tuple[dict[str, str], ...] = ()
    weight: Weight = Weight.NONE
    # Why it has no answer.
    reason: str = reasons.NO_ANSWER
    question_is_a_guess: bool = False
    answer_is_a_guess: bool = False
    # The trace's own record says that the user saw this.
    was_shown: bool = False

    @property
    def is_a_bare_call(self) -> bool:
        """Whether no span around the model call has text of its own."""
        return self.run.span.kind == "model"

    def continues(self, earlier: "Exchange") -> bool:
        """Whether the earlier exchange is the end of this one's history."""
        if self.call.input.has_remote_history:
            return True
        if not self.history or self.history == earlier.history:
            return False
        said = {turn["role"]: turn["content"] for turn in self.history[-4:]}
        if earlier.answer and squeezed(said.get("assistant", "")) == squeezed(earlier.answer):
            return True
        return "user" in said and said["user"] in (earlier.question or "")

    def quotes(self, earlier: "Exchange") -> bool:
        """Whether a program has put the earlier reply into this question."""
        reply = earlier.answer
        return bool(
            reply and reply in (self.question or "") and reply not in (earlier.question or "")
        )


def squeezed(words: str) -> str:
    """Equal for texts that differ only in how a framework joined their pieces."""
    return "".join(words.split())


def is_a_question(words: str | None) -> bool:
    return (words or "").endswith(("?", "？", "؟"))


def has_text(node: Node) -> bool:
    if node.span.kind == "model" or node.input.question or node.output.answer:
        return True
    return node.input.is_redacted or any(" " in each for each in node.input.candidates)


def of_run(run: Node) -> Exchange:
    """Takes the outermost text on each side, since a model's prompt may be a whole template."""
    steps = [node for node in walk([run]) if not node.is_side_work]
    calls = [of_call(run, node) for node in _innermost_calls(steps)]
    if calls:
        returned = [run.output.answer] if run.output.answer else run.output.candidates
        exchange = choose(calls, returned)
    else:
        exchange = Exchange(run=run, call=run, asked_in=run, reason=_reason(run))
    inner = takewhile(lambda node: node is not run, exchange.call.upwards())
    around = [run, *reversed(list(inner))]
    if calls:
        around.pop()
    _take_outer_question(exchange, around, calls)
    _take_outer_answer(exchange, around)

    if any(node.span.failed for node in around) or _passes_on_a_failure(exchange, steps):
        exchange.answer, exchange.weight, exchange.reason = None, Weight.NONE, reasons.FAILED
    elif exchange.call is run and any(_wrote_chore(node, exchange) for node in walk([run])):
        exchange.answer, exchange.weight, exchange.reason = None, Weight.NONE, reasons.CHORE
    return exchange


def _innermost_calls(steps: Sequence[Node]) -> list[Node]:
    """Several tracers, or several layers of a framework, may each record the same call."""
    calls, around_a_reply = [], set[Node | None]()
    for node in reversed(steps):
        if node.span.kind == "model" and node not in around_a_reply:
            calls.append(node)
        has_replied = (
            node.span.kind == "model" and node.span.input and (node.span.output or node.span.is_cut)
        )
        if has_replied or node in around_a_reply:
            around_a_reply.add(node.parent)
    calls.sort(key=lambda call: call.started_at)
    # A framework's wrappers around a call have no reply, and add nothing to it.
    replied = [call for call in calls if call.span.output or call.span.failed or call.span.is_cut]
    return replied or calls


def of_call(run: Node, call: Node) -> Exchange:
    given, reply = call.input, call.output
    exchange = Exchange(
        run=run,
        call=call,
        asked_in=call,
        question=given.question or (given.candidates[-1] if given.candidates else None),
        history=given.history,
        reason=_reason(call),
        question_is_a_guess=given.is_cut or len(given.candidates) > 1,
    )
    if call.span.failed:
        return exchange
    if reply.answer and not reply.is_verdict:
        exchange.answer = reply.answer
        # A lone question may be the bot's way to ask back, but is more often a rewritten query.
        is_query = is_a_question(reply.answer) and not re.search(r"[.!\n]", reply.answer)
        exchange.weight = Weight.TERSE if is_query or text.is_terse(reply.answer) else Weight.PROSE
    elif reply.data and given.asks_for_json:
        exchange.answer, exchange.weight = reply.data, Weight.DATA
        exchange.answer_is_a_guess = given.seems_a_chore or bool(_A_BOOLEAN.search(reply.data))
    elif reply.candidates:
        exchange.answer, exchange.weight = max(reply.candidates, key=len), Weight.FIELD
        exchange.answer_is_a_guess = len(reply.candidates) > 1
    elif reply.data and not reply.is_verdict:
        exchange.answer, exchange.weight, exchange.answer_is_a_guess = reply.data, Weight.DATA, True
    if given.seems_a_chore:
        exchange.weight = min(exchange.weight, Weight.CHORE)
    return exchange


def _reason(node: Node) -> str:
    if node.span.failed:
        return reasons.FAILED
    if node.input.is_redacted or node.output.is_redacted:
        return reasons.REDACTED
    if node.output.calls_tool:
        return reasons.UNFINISHED
    if node.output.is_verdict:
        return reasons.VERDICT
    if node.span.is_cut:
        return reasons.CUT
    return reasons.NO_ANSWER if node.span.input or node.span.output else reasons.NO_TEXT


def choose(rivals: Sequence[Exchange], returned: Collection[str] = ()) -> Exchange:
    """Returns the exchange that the user saw, of those that one turn has.

    `returned` has the texts that a span around them gave back, which settle it if one matches.
    """
    if len(rivals) == 1:
        return rivals[0]
    answered = [each for each in rivals if each.answer]
    if not answered:
        last = max(reversed(rivals), key=lambda each: each.reason != reasons.VERDICT)
        return _with_first_question(last, rivals)
    wanted = set(map(squeezed, returned))
    confirmed = [e for e in answered if e.was_shown or squeezed(e.answer or "") in wanted]
    heaviest = max(each.weight for each in confirmed or answered)
    likely = [each for each in confirmed or answered if each.weight is heaviest]

    chosen, is_a_guess = likely[0], False
    for later in likely[1:]:
        if later.call.input.is_later_round and later.question in (None, chosen.question):
            chosen = later
        elif later.answer != chosen.answer:
            is_a_guess = True
            # A call that goes on from an answer is mostly about it, and not for the user.
            if not later.continues(chosen):
                chosen = later
    if not confirmed:
        after = takewhile(lambda each: each is not chosen, reversed(rivals))
        broke_off = rivals[-1].reason in (reasons.FAILED, reasons.UNFINISHED, reasons.CUT)
        if (
            broke_off
            and not rivals[-1].answer
            and any(not e.call.input.seems_a_chore for e in after)
        ):
            is_a_guess = True
    chosen = _with_first_question(chosen, rivals)
    chosen.answer_is_a_guess = chosen.answer_is_a_guess or is_a_guess
    return chosen


def _with_first_question(chosen: Exchange, rivals: Sequence[Exchange]) -> Exchange:
    """Gives an exchange the first question that is new in its turn.

    In later rounds the user's role may hold a validator's complaint, or nothing at all.
    """
    before = list(takewhile(lambda each: each is not chosen, rivals))
    first = chosen
    for earlier in reversed(before):
        if first.was_shown or first.asked_in is not first.call:
            break
        is_same_thread = earlier.question != first.question and first.continues(earlier)
        is_its_round = first.question is None and earlier.reason == reasons.UNFINISHED
        if earlier.question and (is_same_thread or is_its_round):
            first = earlier
    quotes_a_reply = any(first.quotes(earlier) for earlier in before[-_COMPARED_REPLIES:])
    return replace(
        chosen,
        asked_in=first.asked_in,
        question=first.question,
        history=first.history,
        question_is_a_guess=first.question_is_a_guess or (quotes_a_reply and not first.was_shown),
    )


def _take_outer_question(
    exchange: Exchange, around: Sequence[Node], calls: Sequence[Exchange]
) -> None:
    sent = exchange.question or ""
    # A question that was rewritten is only in an earlier call's prompt.
    prompts = [sent, *(call.question or "" for call in calls[:_COMPARED_REPLIES])]
    for node in around:
        question, is_a_guess = node.input.question, node.input.is_cut
        if node.input.candidates:
            question, is_a_guess = _argument_that_was_sent(node.input.candidates, prompts)
            exchange.question_is_a_guess |= is_a_guess and not question
        if question:
            # A step inside the run may have been given a rewritten question.
            was_rewritten = node is not exchange.run and exchange.question_is_a_guess
            exchange.question, exchange.asked_in = question, node
            exchange.question_is_a_guess = is_a_guess or (was_rewritten and question in sent)
            exchange.history = node.input.history or exchange.history
            return


def _argument_that_was_sent(
    arguments: Sequence[str], prompts: Sequence[str]
) -> tuple[str | None, bool]:
    """Returns the argument that best fits the model's prompts, and whether that is in doubt."""

    def fit(given: str) -> tuple[bool, ...]:
        is_words, was_sent = not _AN_ID.fullmatch(given), any(given in each for each in prompts)
        return given == prompts[0], is_words, was_sent, " " in given, is_a_question(given)

    best = max(arguments, key=fit)
    if any(prompts) and not (is_a_question(best) or any(best in each for each in prompts)):
        return None, not text.is_terse(best)
    return best, any(fit(other) == fit(best) for other in arguments if other != best)


def _take_outer_answer(exchange: Exchange, around: Sequence[Node]) -> None:
    """What the bot made of the model's text is what the user saw."""
    written = exchange.answer
    for node in around:
        given = node.output.answer
        if not given or given == exchange.question or node.output.is_verdict:
            continue
        if written and _only_passes_on(node, written):
            # An inner step returns its own call's reply, and so says nothing about a rival.
            if node is exchange.run:
                exchange.answer_is_a_guess = False
            return
        exchange.answer, exchange.answer_is_a_guess = given, False
        if exchange.weight in (Weight.NONE, Weight.DATA):
            exchange.weight = Weight.TERSE if text.is_terse(given) else Weight.PROSE
        return


def _only_passes_on(node: Node, written: str) -> bool:
    """Whether a span returned the model's text as it was, in a tuple, or bit by bit."""
    given = node.output.answer or ""
    if squeezed(written) in map(squeezed, (given, *node.output.candidates)):
        return True
    # A function that yields all its text so far, as for Gradio, is recorded as all its yields.
    is_cut = len(given) > MAX_TEXT - 100 and given.endswith("…")
    if given[0] != written[0] or not (is_cut or given.endswith(written)):
        return False
    # Each yield starts with that character, so no piece reaches from one into the next.
    pieces = given.split(written[0], _COMPARED_PIECES)[:-1]
    return all(piece in written for piece in pieces)


def _passes_on_a_failure(exchange: Exchange, steps: Sequence[Node]) -> bool:
    """Some tracers give an error's text as the output of the call, and of the trace as well."""
    errors = {node.output.answer for node in steps if node.span.failed}
    return exchange.call.span.failed and exchange.answer in errors


def _wrote_chore(node: Node, exchange: Exchange) -> bool:
    return node.is_chore and node.output.answer == exchange.answer
