"""What one key press in the inbox does: it decides several votes, and is undone as one step."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sqlalchemy as sa

from app.errors import Conflict, Invalid
from app.lib import text
from app.models import bulk
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.golden import GoldenExample, State
from app.services.golden import examples as golden_examples
from app.services.golden import private_details, similar_questions, warnings
from app.services.golden.edits import Edit
from app.services.golden.similar_questions import Ticked
from app.services.projects.permissions import Actor
from app.services.review import answer_examples, decisions, transitions, undo, vote_rows
from app.services.review.vote_rows import VoteRow
from app.services.webhooks import events

_SIBLINGS = vote_rows.query(
    bulk.any_of(Feedback.message_id, "messages"),
    Feedback.status.in_(sa.bindparam("statuses")),
    ~bulk.any_of(Feedback.id, "votes"),
)
_SIBLING_COUNT = _SIBLINGS.with_only_columns(sa.func.count(Feedback.id))


class ChangedMeanwhile(Conflict):
    """The vote is no longer as the reviewer saw it."""


@dataclass(frozen=True, kw_only=True)
class Approval:
    answer: str | None = None
    question: str | None = None
    # Also resolve the other pending votes on the same answers.
    settle_all: bool = False
    # Votes on other answers that ask the same thing.
    also: Sequence[Feedback] = ()
    # Recorded questions and rewordings that become phrasings.
    phrasings: Ticked = field(default_factory=Ticked)
    # An example that already answers it, in place of a new one.
    attach_to: GoldenExample | None = None
    # Make an example of its own, although another one was offered for revising.
    separately: bool = False
    # Replace personal details in the questions that become phrasings.
    replace_details: bool = False
    # The id and version of the example that the page showed as the one to be revised.
    seen_example: tuple[str, int] | None = None
    # What the reviewer has confirmed: the disliked answer, replacing this version, and taking
    # phrasings from other examples.
    keep_disliked: bool = False
    revise_version: int | None = None
    supersede: bool = False
    cause: str | None = None


class Approved(NamedTuple):
    example: GoldenExample
    votes: int
    revised: bool


def check_unchanged(vote: Feedback, status: Status, feedback_type: FeedbackType) -> None:
    """Refuses if the vote has changed. A move between pending and auto-approved does not count."""
    if vote.feedback_type is not feedback_type:
        raise ChangedMeanwhile("The user changed their vote while you had it open")
    if vote.status is not status and not {vote.status, status} <= set(transitions.UNDECIDED):
        who = vote.reviewer_email or "Someone else"
        did = {Status.REVIEWED: "approved", Status.DISMISSED: "dismissed"}.get(
            vote.status, "reopened"
        )
        raise ChangedMeanwhile(f"{who} {did} this while you had it open")


def _siblings_of(votes: Sequence[Feedback]) -> dict[str, object]:
    """A decision can also settle the answer's pending votes, and those in its own status."""
    statuses = {Status.PENDING, *(v.status for v in votes if v.status in transitions.UNDECIDED)}
    messages, own = [vote.message_id for vote in votes], [vote.id for vote in votes]
    return {"messages": messages, "votes": own, "statuses": list(statuses)}


def count_siblings(vote: Feedback) -> int:
    return int(bulk.fetch(_SIBLING_COUNT, **_siblings_of([vote]))[0][0])


def _siblings(votes: Sequence[Feedback], settle_all: bool) -> list[VoteRow]:
    return vote_rows.load(_SIBLINGS, **_siblings_of(votes)) if settle_all else []


def approve(actor: Actor, vote: Feedback, choice: Approval) -> Approved:
    if taken := [other for other in choice.also if other.status not in transitions.UNDECIDED]:
        ticked = text.plural(len(taken), "ticked item")
        raise ChangedMeanwhile(f"{ticked} got decided by someone else")
    votes = list(dict.fromkeys([vote, *choice.also]))
    siblings = _siblings(votes, choice.settle_all)
    with undo.recording(actor, [vote.id]), events.announcing(actor.project) as log:
        same = [row for row in siblings if row.message_id == vote.message_id]
        example, revised = _resolve(actor, vote, choice, same)
        if others := votes[1:]:
            theirs = [row for row in siblings if row.message_id != vote.message_id]
            _attach(actor, others, example, choice, theirs)
        similar_questions.add(actor, example, choice.phrasings)
        if not choice.supersede:
            warnings.ask_first(example, log.losses)
    return Approved(example, len(votes) + len(siblings), revised)


def _resolve(
    actor: Actor, vote: Feedback, choice: Approval, siblings: Sequence[VoteRow]
) -> tuple[GoldenExample, bool]:
    """Also tells whether an approved answer was replaced."""
    if choice.attach_to:
        _attach(actor, [vote], choice.attach_to, choice, siblings)
        return choice.attach_to, False
    if choice.answer is not None and not text.none_if_blank(choice.answer):
        raise Invalid("Write an answer before you approve")
    asked = (vote.message.question if vote.message else None) or ""
    # An untouched question must not undo a colleague's rewording of it.
    question = None if text.same(choice.question, asked) else text.none_if_blank(choice.question)
    own, is_open = answer_examples.for_vote(vote), transitions.RESOLVE.allows(VoteRow.of(vote))
    example = own
    if is_open and not choice.separately:
        example = answer_examples.already_answering(actor.project, vote, question or asked) or own
    approved = example.answer if example and example.is_served else None
    revises = bool(approved and choice.answer) and not text.same(choice.answer, approved)
    confirmed = example is not None and _may_revise(vote, example, choice)
    if example and example is not own:
        if revises and not confirmed:
            raise decisions.WouldRevise("An approved example already gives another answer")
        if not choice.keep_disliked and choice.answer:
            decisions.refuse_if_disliked(vote, choice.answer)
        golden_examples.edit(actor, example, Edit(answer=choice.answer))
        _attach(actor, [vote], example, choice, siblings, question)
    elif example and not is_open:
        if not confirmed:
            raise decisions.WouldRevise("This has been approved already")
        revised = Edit(question=question, answer=choice.answer, state=State.ACTIVE)
        golden_examples.edit(actor, example, revised)
        decisions.settle(actor, siblings, example, choice.cause)
    else:
        example = decisions.resolve(
            actor,
            vote,
            choice.answer,
            question,
            siblings=siblings,
            cause=choice.cause,
            may_revise=confirmed,
            may_keep_disliked=choice.keep_disliked,
        )
    return example, revises


def _may_revise(vote: Feedback, example: GoldenExample, choice: Approval) -> bool:
    """Having seen the example is enough for a reviewer's own text, but not for the bot's."""
    seen = choice.seen_example == (example.public_id, example.version)
    written = not decisions.is_the_bots_answer(vote, choice.answer)
    return choice.revise_version == example.version or (seen and written)


def _attach(
    actor: Actor,
    votes: Sequence[Feedback],
    example: GoldenExample,
    choice: Approval,
    siblings: Sequence[VoteRow],
    question: str | None = None,
) -> None:
    asked = {v.message_id: question or v.message.question or "" for v in votes if v.message}
    if choice.replace_details:
        asked = {key: private_details.replaced(actor.project, q) for key, q in asked.items()}
    decisions.attach(actor, votes, example, siblings=siblings, cause=choice.cause, reworded=asked)


def dismiss(
    actor: Actor, vote: Feedback, note: str | None, settle_all: bool, cause: str | None = None
) -> int:
    votes = [VoteRow.of(vote), *_siblings([vote], settle_all)]
    with undo.recording(actor, [vote.id]):
        decisions.dismiss(actor, votes, note, cause)
    return len(votes)


def back_to_pending(actor: Actor, vote: Feedback) -> None:
    decide = decisions.restore if vote.status is Status.DISMISSED else decisions.reopen
    with undo.recording(actor, [vote.id]):
        decide(actor, [VoteRow.of(vote)])
