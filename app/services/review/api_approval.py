"""Approvals by a program, which cannot be asked: the text that it sends is its choice."""

from dataclasses import replace

from app.errors import Invalid
from app.lib import text
from app.models.feedback import Feedback
from app.models.golden import GoldenExample
from app.services.golden import contradictions
from app.services.projects.permissions import Actor
from app.services.review import answer_examples, approval, decisions, served_answers, transitions
from app.services.review.approval import Choice, Effect, Plan
from app.services.review.served_answers import Near
from app.services.review.vote_rows import VoteRow


def resolve(
    actor: Actor,
    vote: Feedback,
    answer: str | None = None,
    question: str | None = None,
    cause: str | None = None,
    near: Near | None = None,
) -> GoldenExample:
    """Approves one vote. Without an `answer` it never changes one that is served."""
    transitions.RESOLVE.check(row := VoteRow.of(vote))
    # A client that sends the bot's own output back has typed nothing, so its reasoning goes.
    is_echo = vote.message is not None and answer == vote.message.answer
    answer = text.usable_answer(answer) if is_echo else text.none_if_blank(answer)

    has_text = answer is not None
    own = answer_examples.for_vote(vote)
    has_own = own is not None and not own.is_auto
    library = served_answers.standing(actor.project, vote, question, near)
    if answer is None and vote.is_negative and not has_own:
        raise Invalid("Negative feedback requires a golden response to resolve")
    if answer is None and own and has_own and not own.is_served:
        answer = own.answer
    choice = Choice(
        answer=answer,
        revise=library.own if answer and library.own is library.served else None,
        separately=answer is not None or not has_own,
    )
    plan = approval.plan(vote, choice, library)

    if not has_text and plan.effect in (Effect.ADD, Effect.SUPERSEDE):
        plan = _giving_way(actor, plan)
    return decisions.approve(actor, vote, plan, [row], cause=cause)


def _giving_way(actor: Actor, plan: Plan) -> Plan:
    """Text that was not sent takes no example's question, and rivals none that a person wrote."""
    if displaced := served_answers.displaced_by_a_new_example(actor.project, plan.question):
        return replace(plan, example=displaced, gives_way=True)
    is_written = plan.example and contradictions.rank(plan.example) is contradictions.Rank.WRITTEN
    return replace(plan, gives_way=bool(is_written))
