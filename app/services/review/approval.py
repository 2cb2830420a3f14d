"""What approving an answer would do to the library. Every door asks `plan`, and none decides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from app.lib import text
from app.models.feedback import Feedback
from app.models.golden import GoldenExample
from app.services.golden import edits
from app.services.golden.examples import is_follow_up
from app.services.review import served_answers
from app.services.review.served_answers import Standing


class Effect(StrEnum):
    # A new example, beside the others.
    ADD = "add"
    # The votes point to an example that stays as it is.
    JOIN = "join"
    # An example gets another answer.
    REVISE = "revise"
    # A new example takes the question from another.
    SUPERSEDE = "supersede"


@dataclass(frozen=True, kw_only=True)
class Choice:
    """What the reviewer has written and pressed. With no text, the chat's own is meant."""

    answer: str | None = None
    question: str | None = None
    # At most one of these three: join this example, revise this one, or leave all and add one.
    join: GoldenExample | None = None
    revise: GoldenExample | None = None
    separately: bool = False
    # The `edition` of the example that the page showed, and of the one that they agreed to replace.
    seen: str | None = None
    confirmed: str | None = None


@dataclass(frozen=True)
class Plan:
    effect: Effect
    question: str | None
    answer: str | None
    # The example that is joined, revised or superseded, or that an added one would stand against.
    example: GoldenExample | None = None
    # It would change a served answer, and the person has yet to choose that.
    asks_first: bool = False
    # The new example is kept, but `example` stays the one that is served.
    gives_way: bool = False
    # The phrasings of the answer's retired example, which a new one is made from.
    phrasings: Sequence[dict[str, Any]] = ()

    @property
    def target(self) -> GoldenExample | None:
        """The existing example that the votes would point to."""
        return self.example if self.effect in (Effect.JOIN, Effect.REVISE) else None


def edition(example: GoldenExample) -> str:
    """Names an example as it is now, so that a choice does not hold for text that came later."""
    return f"{example.public_id}:{example.version}"


def as_proposed(choice: Choice, proposal: GoldenExample | None) -> Choice:
    """Unless the person pressed another button, a colleague's draft does what its author meant."""
    if proposal is None or choice.join or choice.revise or choice.separately:
        return choice
    if proposal.replaces and proposal.replaces.is_served:
        return replace(choice, revise=proposal.replaces)
    return replace(choice, separately=True)


def plan(vote: Feedback, choice: Choice, library: Standing) -> Plan:
    """Says what the approval would do, and changes nothing."""
    message, question = vote.message, library.question
    bots_answer = text.usable_answer(message.answer if message else None)
    answer = text.none_if_blank(choice.answer) or bots_answer
    if choice.join:
        return Plan(Effect.JOIN, question, choice.join.answer, choice.join)

    example = choice.revise or library.served
    kept = edits.content_of(library.own)["phrasings"] if library.own else []
    if example is None:
        corrected = library.corrected
        asks_first = corrected is not None and choice.confirmed != edition(corrected)
        return Plan(Effect.ADD, question, answer, corrected, asks_first, phrasings=kept)

    has_the_question = example is library.served and library.has_the_question
    is_seen, is_confirmed = choice.seen == edition(example), choice.confirmed == edition(example)
    says_the_same = text.same(answer, example.answer)
    # An answer has one example, so it can be reworded from any of its votes, but gets no second.
    is_own = example is library.own
    if choice.separately and not is_own and not (says_the_same and has_the_question):
        if has_the_question and example.agent_id is None:
            return Plan(
                Effect.SUPERSEDE, question, answer, example, not is_confirmed, phrasings=kept
            )
        asks_first = not (is_seen or is_confirmed)
        return Plan(Effect.ADD, question, answer, example, asks_first, phrasings=kept)

    is_reworded = is_own and not text.same(question, example.question)
    offers_nothing_new = text.same(answer, bots_answer) and not choice.revise
    if (says_the_same or offers_nothing_new) and not is_reworded:
        return Plan(Effect.JOIN, question, example.answer, example)

    if offers_nothing_new:
        answer = example.answer
    # Only this needs no question: new text for a dislike of this very example, as it was shown.
    is_disliked = vote.is_negative and served_answers.gave(message, example)
    is_plain = is_disliked and is_seen and has_the_question and not is_reworded
    if is_plain and not is_own and message and is_follow_up(message, question or ""):
        # The same words ask something else in this chat.
        is_plain = False
    return Plan(Effect.REVISE, question, answer, example, not (is_plain or is_confirmed))
