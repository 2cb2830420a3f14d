"""Chooses the exchange that the user saw, where one turn has several model calls or runs."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import takewhile

from app.services.traces import reasons
from app.services.traces.exchanges import Exchange, squeezed

# In a long run, a prompt is compared with so many of the replies before it.
COMPARED_REPLIES = 20
_BROKEN_OFF = reasons.FAILED, reasons.UNFINISHED, reasons.CUT


def choose(rivals: Sequence[Exchange], returned: Collection[str] = ()) -> Exchange:
    """Returns the likeliest exchange, marked as a guess if another is as likely.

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
        if _takes_over(later, chosen):
            chosen = later
        elif later.answer != chosen.answer:
            is_a_guess = True
            # A call that goes on from an answer is mostly about it, unless a judge asked for it.
            was_asked_for = any(later.quotes(each) for each in answered[-COMPARED_REPLIES:])
            if was_asked_for or not later.continues(chosen):
                chosen = later
    # What a turn said before it broke off may be a step on the way to an answer.
    last = rivals[-1]
    if not (confirmed or last.answer or last.call.input.seems_a_chore):
        is_a_guess = is_a_guess or last.reason in _BROKEN_OFF
    chosen = _with_first_question(chosen, rivals)
    chosen.answer_is_a_guess = chosen.answer_is_a_guess or is_a_guess
    return chosen


def _takes_over(later: Exchange, earlier: Exchange) -> bool:
    """Whether it is a later round of the same question, or the next agent of a workflow."""
    if later.call.input.is_later_round and later.question in (None, earlier.question):
        return True
    task = later.run.input.question
    if later.run is not earlier.run or not task or task not in (later.question or ""):
        return False
    agents = later.call.agent, earlier.call.agent
    return None not in agents and agents[0] is not agents[1]


def _with_first_question(chosen: Exchange, rivals: Sequence[Exchange]) -> Exchange:
    """Gives an exchange the first question that is new in its turn.

    In later calls the user's role may hold a validator's complaint, a draft, or nothing at all.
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

    is_a_guess = first.question_is_a_guess
    opening = next((each for each in before if each.question), None)
    if opening and opening.question and opening is not first and not first.was_shown:
        is_bare = first.asked_in is first.call and not first.call.input.inner_question
        if is_bare and opening.question in (first.question or "") and " " in opening.question:
            # The bot has built this prompt around the question that it began with.
            first = opening
        elif any(first.quotes(earlier) for earlier in before[-COMPARED_REPLIES:]):
            first, is_a_guess = first if first.call.input.inner_question else opening, True
    return replace(
        chosen,
        asked_in=first.asked_in,
        question=first.question,
        history=first.history,
        question_is_a_guess=is_a_guess,
    )
