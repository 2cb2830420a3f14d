"""What one press at the review desk does: several votes at a time, and undoable as one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.errors import Conflict, GoldloopError, Invalid
from app.lib import text
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.golden import GoldenExample, State
from app.services.golden import examples as golden
from app.services.golden.edits import Edit
from app.services.projects.permissions import Actor
from app.services.review import decisions as review
from app.services.review import transitions as review_state
from app.services.review import undo


class Overtaken(Conflict):
    """The vote is no longer as the reviewer saw it."""


@dataclass(frozen=True, kw_only=True)
class Approval:
    answer: str | None = None
    question: str | None = None
    # Also resolve the other pending votes on the same answers.
    settle_all: bool = False
    # Votes on other answers that ask the same thing.
    also: Sequence[Feedback] = ()
    # An example that already answers it, in place of a new one.
    attach_to: GoldenExample | None = None
    # What the reviewer has confirmed: the disliked answer, or replacing this version.
    keep_disliked: bool = False
    revise_version: int | None = None


def check_unchanged(vote: Feedback, status: Status, feedback_type: FeedbackType) -> None:
    """Moving between pending and auto-approved is nobody's decision, and overtakes none."""
    if vote.feedback_type is not feedback_type:
        raise Overtaken("The user changed their vote while you had it open")
    if vote.status is not status and not {vote.status, status} <= set(review.UNDECIDED):
        who = vote.reviewer_email or "Someone else"
        did = {Status.REVIEWED: "approved", Status.DISMISSED: "dismissed"}.get(
            vote.status, "reopened"
        )
        raise Overtaken(f"{who} {did} this while you had it open")


def _with_siblings(votes: Sequence[Feedback], settle_all: bool) -> list[Feedback]:
    siblings = [other for vote in votes if settle_all for other in review.others_awaiting(vote)]
    return list(dict.fromkeys([*votes, *siblings]))


def approve(actor: Actor, vote: Feedback, choice: Approval) -> int:
    """Returns how many votes it settled."""
    if taken := [other for other in choice.also if other.status not in review.UNDECIDED]:
        raise Overtaken(f"{text.plural(len(taken), 'ticked item')} got decided by someone else")
    votes = _with_siblings([vote, *choice.also], choice.settle_all)
    with undo.recording(actor, votes, filter(None, [choice.attach_to])):
        example = choice.attach_to or _resolve(actor, vote, choice)
        for other in votes if choice.attach_to else votes[1:]:
            if other.message_id == vote.message_id and other.message_id and not choice.attach_to:
                review.settle_with(actor, other, example)
            else:
                review.attach(actor, other, example)
    return len(votes)


def _resolve(actor: Actor, vote: Feedback, choice: Approval) -> GoldenExample:
    if choice.answer is not None and text.usable_answer(choice.answer) is None:
        raise Invalid("Write an answer before you approve")
    # An untouched question must not undo a colleague's rewording of it.
    untouched = vote.message and text.same(choice.question, vote.message.question)
    question = None if untouched else text.none_if_blank(choice.question)
    example = review_state.example_for(vote)
    confirmed = example is not None and choice.revise_version == example.version
    if vote.status is Status.REVIEWED and example:
        if not confirmed:
            raise review.WouldRevise("This has been approved already")
        golden.edit(
            actor, example, Edit(question=question, answer=choice.answer, state=State.ACTIVE)
        )
        return example
    return review.resolve(
        actor,
        vote,
        choice.answer,
        question,
        may_revise=confirmed,
        may_keep_disliked=choice.keep_disliked,
    )


def dismiss(actor: Actor, vote: Feedback, note: str | None, settle_all: bool) -> int:
    votes = _with_siblings([vote], settle_all)
    with undo.recording(actor, votes):
        for each in votes:
            review.dismiss(actor, each, note)
    return len(votes)


def approve_as_it_stands(actor: Actor, vote: Feedback) -> None:
    """For bulk approval, which never revises an example or lets a disliked answer through."""
    example = review_state.example_for(vote)
    if example and example.state is State.RETIRED:
        raise Invalid("Its golden example is retired")
    if vote.is_negative and (example is None or example.is_auto):
        raise Invalid("A negative vote needs a corrected answer")
    review.resolve(actor, vote, may_revise=False, may_keep_disliked=False)


def for_each(
    actor: Actor, votes: Sequence[Feedback], action: Callable[[Actor, Feedback], object]
) -> list[tuple[Feedback, str]]:
    """Apply a decision to many votes. Returns those that it could not, each with the reason."""
    refused = []
    with undo.recording(actor, votes):
        for vote in votes:
            try:
                action(actor, vote)
            except GoldloopError as refusal:
                refused.append((vote, str(refusal)))
    return refused
