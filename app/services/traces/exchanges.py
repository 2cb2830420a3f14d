"""A question with its reply, as one model call or one run has them."""

import re
from dataclasses import dataclass
from enum import IntEnum

from app.lib import text
from app.services.traces import reasons
from app.services.traces.span_tree import Node

# A shorter reply, such as "No", may be in a question by chance.
_SHORTEST_QUOTE = 8
_A_BOOLEAN = re.compile(r'": ?(?:true|false)')


class Weight(IntEnum):
    """How much a reply looks like an answer to a user. The heaviest of a turn is taken."""

    NONE = 0
    DATA = 1
    CHORE = 2
    TERSE = 3
    FIELD = 4
    PROSE = 5


@dataclass(eq=False, slots=True, kw_only=True)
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
        reply = earlier.answer or ""
        if len(reply) < _SHORTEST_QUOTE or reply in (earlier.question or ""):
            return False
        return reply in (self.question or "")


def squeezed(words: str) -> str:
    """Equal for texts that differ only in how a framework joined their pieces."""
    return "".join(words.split())


def is_a_question(words: str | None) -> bool:
    return (words or "").endswith(("?", "？", "؟"))


def of_call(run: Node, call: Node) -> Exchange:
    """Reads a model call by itself, and weighs its reply."""
    given, reply = call.input, call.output
    exchange = Exchange(
        run=run,
        call=call,
        asked_in=call,
        question=given.question or (given.candidates[-1] if given.candidates else None),
        history=given.history,
        reason=reason_for(call),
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
        # With no rival it is still taken, but a label under such a system prompt is in doubt.
        exchange.answer_is_a_guess |= bool(given.prompt_key) and exchange.weight is Weight.TERSE
        exchange.weight = min(exchange.weight, Weight.CHORE)
    return exchange


def reason_for(node: Node) -> str:
    """Returns why a span has no answer, should it have none."""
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
