"""One decision for many votes. Each action returns the votes that it left, with the reasons."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from app.errors import GoldloopError, Invalid
from app.lib import text
from app.models.base import db
from app.models.feedback import Feedback
from app.models.golden import GoldenExample, State
from app.models.projects import Project
from app.models.review import BulkActionName
from app.models.staff import StaffUser
from app.services.golden import private_details, proposals
from app.services.projects.permissions import Actor
from app.services.review import (
    already_answered,
    answer_examples,
    approval,
    decisions,
    drafts,
    hand_overs,
    inbox_actions,
    served_answers,
    transitions,
    undo,
    vote_rows,
)
from app.services.review.approval import Effect, Plan
from app.services.review.served_answers import Near
from app.services.review.vote_rows import VoteRow

Refused = list[tuple[VoteRow, str]]

WAITS_FOR_SIGN_OFF = "It now waits for a second person"


@dataclass(frozen=True)
class Choice:
    action: BulkActionName
    assignee: StaffUser | None = None
    cause: str | None = None


def look_up(project: Project, action: BulkActionName, vote_ids: Collection[int]) -> dict[int, Near]:
    """Matches the questions that `run` will need, which cannot be done inside its transaction."""
    if action not in (BulkActionName.APPROVE, BulkActionName.CLOSE):
        return {}
    message_ids = {vote.message_id for vote in vote_rows.with_ids(vote_ids) if vote.message_id}
    return served_answers.nearest_of_answers(project, message_ids)


def run(
    actor: Actor,
    choice: Choice,
    votes: Sequence[VoteRow],
    near: Mapping[int, Near],
    job_id: str | None = None,
) -> Refused:
    """Runs the action as one step of undo."""
    with undo.recording(actor, [vote.id for vote in votes], job_id):
        match choice.action:
            case BulkActionName.APPROVE:
                return _approve(actor, votes, near, choice.cause)
            case BulkActionName.CLOSE:
                return _close(actor, votes, near, choice.cause)
            case BulkActionName.DISMISS:
                allowed, refused = _split(transitions.DISMISS, votes)
                decisions.dismiss(actor, allowed, cause=choice.cause)
                return refused
            case BulkActionName.ASSIGN:
                return _assign(actor, votes, choice.assignee)


def _approve(
    actor: Actor, votes: Sequence[VoteRow], near: Mapping[int, Near], cause: str | None
) -> Refused:
    """Approves answers as they stand. It changes no served answer, and lets no disliked one in."""
    allowed, refused = _split(transitions.RESOLVE, votes)
    rows = defaultdict(list)
    for each in allowed:
        rows[each.item_key].append(each)
    for key, row in rows.items():
        vote = db.session.get_one(Feedback, max(row, key=lambda each: each.is_negative).id)
        try:
            library = served_answers.standing(actor.project, vote, None, near.get(key))
            plan = approval.plan(vote, approval.Choice(), library)
            _refuse_what_needs_a_person(actor.project, vote, plan)
            if decisions.approve(actor, vote, plan, row, cause=cause).is_proposal:
                refused += [(each, WAITS_FOR_SIGN_OFF) for each in row]
        except GoldloopError as refusal:
            refused += [(each, str(refusal)) for each in row]
    return refused


def _refuse_what_needs_a_person(project: Project, vote: Feedback, plan: Plan) -> None:
    own, message = answer_examples.for_vote(vote), vote.message
    bots_answer = text.usable_answer(message.answer if message else None)
    proposal = proposals.for_item(vote.item_key)
    if proposal and not hand_overs.is_the_same(proposal, plan, ()):
        raise Invalid("A colleague’s draft waits on it")
    if own and own.is_served and own is plan.example:
        decisions.refuse_if_disliked(vote, plan)
        return
    if own and own.state is State.RETIRED and not (own.is_auto and own.superseded_by_id):
        raise Invalid("Its golden example is retired")
    if vote.is_negative:
        raise Invalid("A negative vote needs a corrected answer")
    if message and message.inferred:
        raise Invalid("Its text was guessed from a trace, and needs a person's check")
    displaced = served_answers.displaced_by_a_new_example(project, plan.question)
    is_displacing = plan.effect is Effect.ADD and displaced is not None
    if plan.asks_first or is_displacing or not text.same(plan.answer, bots_answer):
        raise Invalid("Its question already has another approved answer")
    decisions.refuse_if_disliked(vote, plan)
    details = private_details.find(project, plan.answer, plan.question)
    if details and plan.effect is Effect.ADD:
        # Not the detail itself: a job stores its reasons, and erasure does not look there.
        raise Invalid(f"Its {details[0].kind} needs a person's check")


def _close(
    actor: Actor, votes: Sequence[VoteRow], near: Mapping[int, Near], cause: str | None
) -> Refused:
    """Points votes that are already answered to their example, which stays as it is."""
    examples = already_answered.examples_of(near)
    drafted = proposals.for_items({vote.item_key for vote in votes})
    joining: dict[GoldenExample, list[VoteRow]] = defaultdict(list)
    refused = []
    for vote in votes:
        if vote.review.status not in transitions.UNDECIDED:
            refused.append((vote, "It has been decided"))
        elif vote.item_key in drafted:
            refused.append((vote, "A colleague’s draft waits on it"))
        elif example := examples.get(vote.item_key):
            joining[example].append(vote)
        else:
            refused.append((vote, "It is not answered any more"))
    for example, its_votes in joining.items():
        decisions.settle(actor, its_votes, example, cause)
    return refused


def _assign(actor: Actor, votes: Sequence[VoteRow], assignee: StaffUser | None) -> Refused:
    """What the reviewer has typed for an item goes with it to a colleague."""
    undecided = [vote.id for vote in votes if vote.review.status in transitions.UNDECIDED]
    typed = []
    if actor.user and assignee not in (None, actor.user):
        for draft in drafts.among(undecided, actor.user):
            if draft.question.strip() and draft.answer.strip():
                vote = db.session.get_one(Feedback, draft.feedback_id)
                written = approval.Choice(answer=draft.answer, question=draft.question)
                plan = inbox_actions.plan_for(actor, vote, written, near=None)
                typed.append(hand_overs.draft_of(actor, vote, plan, ()))
    try:
        hand_overs.give(actor, votes, assignee, drafts=typed)
    except Invalid as refusal:
        return [(vote, str(refusal)) for vote in votes]
    return []


def _split(
    transition: transitions.Transition, votes: Sequence[VoteRow]
) -> tuple[list[VoteRow], Refused]:
    others = (vote for vote in votes if not transition.allows(vote))
    refused = [(vote, transition.refusal.format(vote.review.status)) for vote in others]
    return list(filter(transition.allows, votes)), refused
