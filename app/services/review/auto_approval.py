"""When a vote makes a golden example without a reviewer, and when that is taken back."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app.database import bulk
from app.lib import text
from app.models.chats import Message, TextState
from app.models.feedback import Feedback, Review, Status
from app.models.golden import RETIRED_BY_A_PERSON, Approval, GoldenExample, State
from app.models.projects import Project
from app.services.golden import examples as golden_examples
from app.services.golden.examples import AutoExample
from app.services.review import transitions, vote_rows
from app.services.review.answer_examples import EXAMPLE_ID, IS_DISLIKED
from app.services.review.vote_rows import VoteRow
from app.services.webhooks import events

_NAMED = bulk.any_of(Message.id, "ids")
_BEHIND_DISLIKED_ANSWERS = vote_rows.query(
    Feedback.golden_example_id.in_(
        sa.select(GoldenExample.id)
        .join(GoldenExample.message)
        .where(_NAMED, GoldenExample.approval == Approval.AUTO, ~GoldenExample.standalone)
        .where(GoldenExample.state != State.DRAFT, IS_DISLIKED)
    )
)
_TRUSTED_ANSWERS = (
    sa.select(
        *(Message.id, Message.question, Message.answer, IS_DISLIKED.label("is_disliked")),
        GoldenExample.id.label("example_id"),
        RETIRED_BY_A_PERSON.label("example_is_retired"),
        GoldenExample.answer.label("example_answer"),
    )
    .outerjoin(GoldenExample, GoldenExample.id == EXAMPLE_ID)
    .where(_NAMED, Message.text_state == TextState.RECORDED, ~Message.truncated, ~Message.inferred)
)


def consider(project: Project, votes: Sequence[VoteRow]) -> None:
    """Applies the rules to votes that are new, flipped, or have just got their text."""
    withdraw_where_disliked(project, (vote for vote in votes if vote.is_negative))
    approve(project, switched_on(project, votes))


def switched_on(project: Project, votes: Iterable[VoteRow]) -> list[VoteRow]:
    """Keeps the votes of the types that the project auto-approves."""
    switches = {False: project.auto_approve_positive, True: project.auto_approve_negative}
    return [vote for vote in votes if switches[vote.is_negative]]


def withdraw_where_disliked(project: Project, votes: Iterable[VoteRow]) -> None:
    """A disliked answer does not stay golden on the strength of other votes."""
    if message_ids := list({vote.message_id for vote in votes if vote.message_id}):
        behind = vote_rows.load(_BEHIND_DISLIKED_ANSWERS, ids=message_ids)
        transitions.apply(project, transitions.WITHDRAW_AUTO_APPROVAL, behind)


def withdraw_where_guessed(project: Project, message_ids: Collection[int]) -> None:
    """An answer that turns out to be a guess does not stay golden either."""
    if message_ids:
        votes = vote_rows.load(vote_rows.query(bulk.any_of(Feedback.message_id, message_ids)))
        withdrawal = transitions.WITHDRAW_AUTO_APPROVAL
        transitions.apply(project, withdrawal, filter(withdrawal.allows, votes))


def approve(
    project: Project, votes: Sequence[VoteRow], former: Mapping[int, bulk.Columns] | None = None
) -> None:
    """Auto-approves those that the rules allow, whatever the project's switches say.

    `former` is for undo: see `create_auto`.
    """
    with events.announcing(project):
        transitions.move(project, transitions.AUTO_APPROVE, reviews_for(project, votes, former))


def reviews_for(
    project: Project, votes: Sequence[VoteRow], former: Mapping[int, bulk.Columns] | None = None
) -> dict[VoteRow, Review]:
    """Makes the examples for those that the rules allow, and returns the review that each gets."""
    waiting = [v for v in votes if transitions.AUTO_APPROVE.allows(v) and not v.anonymous]
    if not (message_ids := list({vote.message_id for vote in waiting if vote.message_id})):
        return {}
    answers = {row.id: row for row in bulk.fetch(_TRUSTED_ANSWERS, ids=message_ids)}
    approved = [
        (vote, answer)
        for vote in waiting
        if (answer := answers.get(vote.message_id)) and _allows(answer, vote.is_negative)
    ]
    missing = {}
    for vote, answer in approved:
        if answer.example_id is None:
            shown = text.without_reasoning(answer.answer)
            is_verbatim = shown.strip() == answer.answer.strip()
            missing[answer.id] = AutoExample(
                answer.id, answer.question, shown, vote.is_negative, is_verbatim
            )
    made = golden_examples.create_auto(project, list(missing.values()), former or {})
    return {
        vote: Review(Status.AUTO_APPROVED, answer.example_id or made[answer.id])
        for vote, answer in approved
    }


def _allows(answer: Any, negative: bool) -> bool:
    usable = text.usable_answer(answer.answer)
    if not (usable and text.none_if_blank(answer.question)) or answer.example_is_retired:
        return False
    # A complaint about the very answer that a person approved needs a person.
    return not (text.same(answer.example_answer, usable) if negative else answer.is_disliked)
