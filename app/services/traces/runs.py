"""Reads the question and the answer of one run.

A run is the outermost span that has text of its own: an agent, a chain or a lone model call.
"""

import re
from collections.abc import Sequence
from itertools import takewhile

from app.lib import text
from app.lib.limits import MAX_TEXT
from app.services.traces import exchanges, reasons, rivals
from app.services.traces.exchanges import Exchange, Weight, is_a_question, squeezed
from app.services.traces.span_tree import Node, walk

_AN_ID = re.compile(r"(?=.*[\d_@-])[\w.:@-]{1,200}", re.ASCII)
_COMPARED_PIECES = 200


def has_text(node: Node) -> bool:
    if node.span.kind == "model" or node.input.question or node.output.answer:
        return True
    return node.input.is_redacted or any(" " in each for each in node.input.candidates)


def read(run: Node) -> Exchange:
    """Takes the outermost text on each side, since a model's prompt may be a whole template."""
    steps = [node for node in walk([run]) if not node.is_side_work]
    calls = [exchanges.of_call(run, node) for node in _innermost_calls(steps)]
    returned, is_in_doubt = _returned_answer(run, steps, calls)
    if calls:
        exchange = rivals.choose(calls, [returned] if returned else run.output.candidates)
        inner = list(takewhile(lambda node: node is not run, exchange.call.upwards()))
        around = [run, *reversed(inner)][:-1]
    else:
        exchange = Exchange(run=run, call=run, asked_in=run, reason=exchanges.reason_for(run))
        around = [run]
    # A run that was resumed, and called no model, has its question only in its steps.
    take_outer_question(exchange, around if calls else steps, calls)
    _take_outer_answer(exchange, around, returned)
    exchange.answer_is_a_guess = exchange.answer_is_a_guess or is_in_doubt

    reason = None
    if any(node.span.failed for node in around) or _passes_on_a_failure(exchange, steps):
        reason = reasons.FAILED
    elif any(node.span.awaits_approval for node in steps):
        reason = reasons.PAUSED
    elif not calls and any(_wrote_chore(node, exchange) for node in walk([run])):
        reason = reasons.CHORE
    if reason:
        exchange.answer, exchange.weight, exchange.reason = None, Weight.NONE, reason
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


def take_outer_question(
    exchange: Exchange, around: Sequence[Node], calls: Sequence[Exchange]
) -> None:
    """Gives the exchange the question of the first of these spans that has one."""
    sent = exchange.question or ""
    # A question that was rewritten is only in an earlier call's prompt.
    prompts = [sent, *(call.question or "" for call in calls[: rivals.COMPARED_REPLIES])]
    for node in around:
        question, is_a_guess = node.input.question, node.input.is_cut
        if node.input.candidates:
            question, is_a_guess = _argument_that_was_sent(node.input.candidates, prompts)
            exchange.question_is_a_guess |= is_a_guess and not question
        if question:
            # A step inside the run may have been given a rewritten question.
            is_inside = node is not exchange.run and node.span.kind != "trace"
            if is_inside and exchange.question_is_a_guess:
                continue
            exchange.question_is_a_guess = is_a_guess
            exchange.question, exchange.asked_in = question, node
            exchange.history = node.input.history or exchange.history
            return


def _argument_that_was_sent(
    arguments: Sequence[str], prompts: Sequence[str]
) -> tuple[str | None, bool]:
    """Returns the argument that best fits the model's prompts, and whether that is in doubt."""

    def evidence(given: str) -> tuple[bool, ...]:
        is_words, was_sent = not _AN_ID.fullmatch(given), any(given in each for each in prompts)
        return given == prompts[0], is_words, was_sent, is_a_question(given)

    def looks(given: str) -> tuple[bool, ...]:
        # A retrieved text ends in a full stop, and mostly stands before the question.
        return not given.endswith("."), prompts[0].endswith(given), " " in given

    best = max(arguments, key=lambda given: evidence(given) + looks(given))
    if any(prompts) and not (is_a_question(best) or any(best in each for each in prompts)):
        return None, not text.is_terse(best)
    alike = [other for other in arguments if other != best and evidence(other) == evidence(best)]
    # A name or a language beside a sentence is no rival.
    return best, any(text.is_terse(best) or " " in other for other in alike)


def _returned_answer(
    run: Node, steps: Sequence[Node], calls: Sequence[Exchange]
) -> tuple[str | None, bool]:
    """Returns the answer that the run gave back, and whether its other texts put that in doubt."""
    named = None if run.output.is_verdict else run.output.answer
    if not named:
        # A bot gives a reply of its own when a guard or a classifier stops the question.
        was_stopped = calls and all(call.reason == reasons.VERDICT for call in calls)
        own = [each for each in run.output.candidates if each != run.input.question]
        return (own[0], len(own) > 1) if was_stopped and own else (None, False)

    replies = [call for call in calls if call.weight is Weight.PROSE]
    writer = next((c for c in calls if squeezed(c.answer or "") == squeezed(named)), None)
    beside = [call for call in calls if call.answer in run.output.others]
    if writer:
        # Another step may have made a search query or a draft of it.
        later = [call for call in beside if call in replies and call.quotes(writer)]
        if later and is_a_question(named):
            return later[-1].answer, False
        return named, bool(later)
    if any(named in (c.answer or "") or (c.answer or "") in named for c in replies):
        return named, False
    if beside:
        # A graph's state keeps an earlier turn's answer until one of its steps writes a new one.
        outputs = {t for node in steps[1:] for t in (node.output.answer, *node.output.candidates)}
        is_stale = len(steps) > len(calls) + 1 and named not in outputs
        return beside[-1].answer if is_stale else named, True
    if not replies:
        # Words with nothing between them are more likely a list than the chunks of a stream.
        return named, len(run.output.candidates) > 1 and named.isascii() and " " not in named
    if run.output.is_status or (len(named) > 10 and _AN_ID.fullmatch(named)):
        # A handler that sends the reply by another way returns a status or an id.
        return None, False
    return named, text.is_terse(named)


def _take_outer_answer(exchange: Exchange, around: Sequence[Node], returned: str | None) -> None:
    """What the bot made of the model's text is what the user saw."""
    written = exchange.answer
    for node in around:
        is_the_run = node is exchange.run
        given = returned if is_the_run else node.output.answer
        if not given or given == exchange.question:
            continue
        if not is_the_run and (node.output.is_verdict or node.output.is_status):
            continue
        if written and _only_passes_on(given, node, written):
            # An inner step returns its own call's reply, and so says nothing about a rival.
            if is_the_run and exchange.weight is not Weight.CHORE:
                exchange.answer_is_a_guess = False
            return
        exchange.answer, exchange.answer_is_a_guess = given, False
        if exchange.weight in (Weight.NONE, Weight.DATA):
            exchange.weight = Weight.TERSE if text.is_terse(given) else Weight.PROSE
        return


def _only_passes_on(given: str, node: Node, written: str) -> bool:
    """Whether a span returned the model's text as it was, in a tuple, or bit by bit."""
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
