"""One decision for many votes. Each action returns the votes that it left, with the reasons."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from app.errors import GoldloopError, Invalid
from app.lib import text
from app.models.base import db
from app.models.feedback import Feedback
from app.models.golden import GoldenExample, State
from app.models.projects import Project
from app.models.review import BulkActionName
from app.models.staff import StaffUser
from app.services.golden import private_details, question_keys
from app.services.projects.permissions import Actor
from app.services.review import answer_examples, decisions, transitions, undo
from app.services.review.vote_rows import VoteRow

Refused = list[tuple[VoteRow, str]]


@dataclass(frozen=True)
class Choice:
    action: BulkActionName
    assignee: StaffUser | None = None
    cause: str | None = None


def run(
    actor: Actor, choice: Choice, votes: Sequence[VoteRow], job_id: str | None = None
) -> Refused:
    """Runs the action as one step of undo."""
    with undo.recording(actor, [vote.id for vote in votes], job_id):
        if choice.action is BulkActionName.ASSIGN:
            return assign(actor, votes, choice.assignee)
        decide = approve if choice.action is BulkActionName.APPROVE else dismiss
        return decide(actor, votes, choice.cause)


def approve(actor: Actor, votes: Sequence[VoteRow], cause: str | None = None) -> Refused:
    """Approves answers as they stand. It never revises an example or lets a disliked answer in."""
    allowed, refused = _split(transitions.RESOLVE, votes)
    alike = defaultdict(list)
    for vote in allowed:
        alike[vote.message_id or -vote.id, vote.is_negative].append(vote)
    for first, *siblings in alike.values():
        try:
            _approve_as_it_stands(actor, db.session.get_one(Feedback, first.id), siblings, cause)
        except GoldloopError as refusal:
            refused += [(vote, str(refusal)) for vote in (first, *siblings)]
    return refused


def _approve_as_it_stands(
    actor: Actor, vote: Feedback, siblings: Sequence[VoteRow], cause: str | None
) -> None:
    example = answer_examples.for_vote(vote)
    if example and example.state is State.RETIRED and not example.superseded_by_id:
        raise Invalid("Its golden example is retired")
    if not (example and example.is_served):
        if vote.is_negative:
            raise Invalid("A negative vote needs a corrected answer")
        if holder := _check_for_the_library(actor.project, vote, example):
            decisions.refuse_if_disliked(vote, holder.answer)
            decisions.attach(actor, [vote], holder, siblings=siblings, cause=cause)
            return
    decisions.resolve(
        actor, vote, siblings=siblings, cause=cause, may_revise=False, may_keep_disliked=False
    )


def _check_for_the_library(
    project: Project, vote: Feedback, own: GoldenExample | None
) -> GoldenExample | None:
    """Refuses what needs a person. Returns an approved example that already says the same."""
    if own and not own.is_auto:
        raise Invalid("Its golden example is superseded")
    if vote.message is None:
        return None
    if vote.message.inferred:
        raise Invalid("Its text was guessed from a trace, and needs a person's check")
    question, answer = vote.message.question or "", text.usable_answer(vote.message.answer)
    scopes = dict.fromkeys((vote.agent_id, None))
    holders = [question_keys.answering(project, agent_id, question) for agent_id in scopes]
    approved = [holder for holder in holders if holder and holder.is_served]
    if any(not text.same(holder.answer, answer) for holder in approved):
        raise Invalid("Its question already has another approved answer")
    if not approved and (details := private_details.find(project, answer, question)):
        # Not the detail itself: a job stores its reasons, and erasure does not look there.
        raise Invalid(f"Its {details[0].kind} needs a person's check")
    return approved[0] if approved else None


def dismiss(actor: Actor, votes: Sequence[VoteRow], cause: str | None = None) -> Refused:
    allowed, refused = _split(transitions.DISMISS, votes)
    decisions.dismiss(actor, allowed, cause=cause)
    return refused


def assign(actor: Actor, votes: Sequence[VoteRow], assignee: StaffUser | None) -> Refused:
    try:
        decisions.assign(actor, votes, assignee)
    except Invalid as refusal:
        return [(vote, str(refusal)) for vote in votes]
    return []


def _split(
    transition: transitions.Transition, votes: Sequence[VoteRow]
) -> tuple[list[VoteRow], Refused]:
    others = (vote for vote in votes if not transition.allows(vote))
    refused = [(vote, transition.refusal.format(vote.review.status)) for vote in others]
    return list(filter(transition.allows, votes)), refused
