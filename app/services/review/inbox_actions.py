"""What one key press in the inbox does: it decides an answer's votes, and is undone as one step."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from app.errors import Conflict, Invalid
from app.lib import text
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.golden import GoldenExample
from app.models.staff import StaffUser
from app.services.golden import edits, private_details, proposals, similar_questions, warnings
from app.services.golden import examples as golden_examples
from app.services.golden.similar_questions import Ticked
from app.services.projects.permissions import Actor
from app.services.review import (
    approval,
    decisions,
    hand_overs,
    served_answers,
    team_notes,
    transitions,
    undo,
    vote_rows,
)
from app.services.review.approval import Choice, Effect, Plan
from app.services.review.served_answers import Near
from app.services.webhooks import events


class ChangedMeanwhile(Conflict):
    """The vote is no longer as the reviewer saw it."""


class WouldChangeServed(Conflict):
    """The reviewer has to choose between the served answer and theirs."""

    def __init__(self, plan: Plan) -> None:
        super().__init__("This changes what your bot answers")
        self.plan = plan


@dataclass(frozen=True, kw_only=True)
class Extras:
    """What goes with an approval, besides its text."""

    # Votes on other answers that ask the same thing.
    also: Sequence[Feedback] = ()
    # Recorded questions and rewordings that become phrasings.
    ticked: Ticked = field(default_factory=Ticked)
    # The example that is joined learns the vote's question, as one that is revised always does.
    teach: bool = False
    cause: str | None = None
    # What the reviewer has confirmed: the disliked answer, and taking other examples' phrasings.
    keep_disliked: bool = False
    supersede: bool = False


class Approved(NamedTuple):
    plan: Plan
    # A proposal, if it waits for a second person.
    example: GoldenExample
    votes: int


def check_unchanged(
    vote: Feedback, status: Status, feedback_type: FeedbackType, proposal_seen: str | None
) -> None:
    """Refuses if the vote has changed. A move between pending and auto-approved does not count."""
    if vote.feedback_type is not feedback_type:
        raise ChangedMeanwhile("The user changed their vote while you had it open")
    if vote.status is not status and not {vote.status, status} <= set(transitions.UNDECIDED):
        who = vote.reviewer_email or "Someone else"
        did = {Status.REVIEWED: "approved", Status.DISMISSED: "dismissed"}.get(
            vote.status, "reopened"
        )
        raise ChangedMeanwhile(f"{who} {did} this while you had it open")
    proposal = proposals.for_item(vote.item_key)
    if proposal and approval.edition(proposal) != proposal_seen:
        raise ChangedMeanwhile(f"{proposal.updated_by} handed over a draft while you had it open")


def plan_for(actor: Actor, vote: Feedback, choice: Choice, near: Near | None) -> Plan:
    proposal = proposals.for_item(vote.item_key)
    library = served_answers.standing(actor.project, vote, choice.question, near)
    return approval.plan(vote, approval.as_proposed(choice, proposal), library)


def approve(
    actor: Actor, vote: Feedback, choice: Choice, near: Near | None, extras: Extras
) -> Approved:
    if taken := [other for other in extras.also if other.status not in transitions.UNDECIDED]:
        ticked = text.plural(len(taken), "ticked item")
        raise ChangedMeanwhile(f"{ticked} got decided by someone else")
    if choice.answer is not None and not choice.join and not text.none_if_blank(choice.answer):
        raise Invalid("Write an answer before you approve")
    plan = plan_for(actor, vote, choice, near)
    if plan.asks_first:
        raise WouldChangeServed(plan)
    if not extras.keep_disliked:
        decisions.refuse_if_disliked(vote, plan)

    votes = list(filter(transitions.RESOLVE.allows, vote_rows.row_of([vote, *extras.also])))
    phrasings = _phrasings(actor, vote, plan, extras)
    ids = [vote.id, *(each.id for each in votes)]
    with undo.recording(actor, ids), events.announcing(actor.project) as log:
        example = decisions.approve(
            actor,
            vote,
            plan,
            votes,
            phrasings=phrasings,
            cause=extras.cause,
            chosen=plan.effect is Effect.SUPERSEDE,
        )
        agreed = plan.example.id if plan.example and plan.effect is Effect.SUPERSEDE else None
        if not extras.supersede:
            warnings.ask_first(example, [loss for loss in log.losses if loss.loser_id != agreed])
    return Approved(plan, example, len(votes))


def _phrasings(actor: Actor, vote: Feedback, plan: Plan, extras: Extras) -> list[dict[str, Any]]:
    """The users' questions that the example lacks and is to learn. Follow-ups are left out."""
    asked = {each.message: each.message.question for each in extras.also if each.message}
    if vote.message and (extras.teach or plan.effect is Effect.REVISE):
        asked = {vote.message: plan.question} | asked
    found: list[dict[str, Any]] = []
    for message, question in asked.items():
        if question and not golden_examples.is_follow_up(message, question):
            if extras.ticked.replace_details:
                question = private_details.replaced(actor.project, question)
            found.append({"text": " ".join(question.split()), "message_id": message.id})
    found += similar_questions.as_phrasings(actor.project, extras.ticked)
    if plan.target:
        known = edits.content_of(plan.target)["phrasings"]
        return edits.distinct(plan.target.question, known + found)[len(known) :]
    return found


def hand_over(
    actor: Actor,
    vote: Feedback,
    to: StaffUser | None,
    note: str | None,
    draft: Choice | None,
    near: Near | None,
    extras: Extras,
) -> None:
    """Gives the item to a colleague, with the editor's text if the reviewer has written any."""
    row, drafts = vote_rows.row_of([vote]), []
    if draft and vote.status in transitions.UNDECIDED:
        plan = plan_for(actor, vote, draft, near)
        if not (plan.question and text.none_if_blank(draft.answer)):
            raise Invalid("A draft needs a question and an answer. Complete it, or discard it")
        earlier = proposals.for_item(vote.item_key)
        phrasings = edits.content_of(earlier)["phrasings"] if earlier else []
        phrasings += _phrasings(actor, vote, plan, extras)
        drafts.append(hand_overs.draft_of(actor, vote, plan, phrasings))
    team_note = team_notes.add(actor, vote, note) if note and note.strip() else None
    with undo.recording(actor, [vote.id, *(each.id for each in row)]):
        hand_overs.give(actor, row, to, drafts=drafts, note=team_note)


def dismiss(actor: Actor, vote: Feedback, note: str | None, cause: str | None = None) -> int:
    transitions.DISMISS.check(vote_rows.VoteRow.of(vote))
    votes = list(filter(transitions.DISMISS.allows, vote_rows.row_of([vote])))
    with undo.recording(actor, [vote.id]):
        decisions.dismiss(actor, votes, note, cause)
    return len(votes)


def back_to_pending(actor: Actor, vote: Feedback) -> int:
    with undo.recording(actor, [vote.id]):
        return len(decisions.back_to_pending(actor, vote))
