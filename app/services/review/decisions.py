"""A reviewer's decisions. Each refuses before it changes anything."""

from collections.abc import Collection, Mapping, Sequence

import sqlalchemy as sa

from app.errors import Conflict, Invalid
from app.lib import text
from app.models import bulk
from app.models.audit import Action
from app.models.base import db
from app.models.feedback import Feedback, Review, Status
from app.models.golden import Approval, GoldenExample, State
from app.models.staff import StaffUser
from app.services.golden import examples as golden_examples
from app.services.golden.edits import Edit
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.review import answer_examples, auto_approval, transitions, vote_rows
from app.services.review.vote_rows import VoteRow
from app.services.staff import members
from app.services.suggestions import suggestion_outcomes
from app.services.webhooks import events


class WouldRevise(Conflict):
    """The answer differs from one that a person has already approved."""


class StillDisliked(Conflict):
    """The answer is the very one that someone voted down."""


def resolve(
    actor: Actor,
    vote: Feedback,
    answer: str | None = None,
    question: str | None = None,
    *,
    siblings: Sequence[VoteRow] = (),
    cause: str | None = None,
    may_revise: bool = True,
    may_keep_disliked: bool = True,
) -> GoldenExample:
    """Approves an answer in the one example of the vote's message, and settles its `siblings`."""
    transitions.RESOLVE.check(row := VoteRow.of(vote))
    answer, question = _as_typed(vote, answer), text.none_if_blank(question)
    example = answer_examples.for_vote(vote)
    with events.announcing(actor.project):
        if example and not example.is_auto:
            _join(actor, example, answer, question, may_revise)
        else:
            question = question or (example.question if example else None)
            content = _first_approval(vote, answer, question)
            if not may_keep_disliked:
                refuse_if_disliked(vote, content.answer)
            if example:
                golden_examples.edit(actor, example, content)
            else:
                message = vote.message
                example = golden_examples.create(actor, content, message=message, standalone=False)
        settle(actor, [row, *siblings], example, cause)
    return example


def _as_typed(vote: Feedback, answer: str | None) -> str | None:
    """A client that sends the bot's own output back has typed nothing, so its reasoning goes."""
    is_echo = vote.message is not None and answer == vote.message.answer
    return text.usable_answer(answer) if is_echo else text.none_if_blank(answer)


def settle(
    actor: Actor, votes: Sequence[VoteRow], example: GoldenExample, cause: str | None = None
) -> None:
    transitions.decide(actor, transitions.RESOLVE, votes, golden_example_id=example.id, cause=cause)
    suggestion_outcomes.record([vote.id for vote in votes], example.answer)


def attach(
    actor: Actor,
    votes: Sequence[Feedback],
    example: GoldenExample,
    *,
    siblings: Sequence[VoteRow] = (),
    cause: str | None = None,
    reworded: Mapping[int | None, str] | None = None,
) -> None:
    """Resolves votes with an example that exists, which learns their ways of asking.

    `reworded` has the questions to learn in place of the users' own, by their answers' ids.
    """
    rows = [VoteRow.of(vote) for vote in votes]
    for row in rows:
        transitions.RESOLVE.check(row)
    if not example.is_served:
        raise Invalid("Feedback can only join an active example that a person approved")
    asked = [vote.message for vote in votes if vote.message]
    own = answer_examples.of_answers([message.id for message in asked]).values()
    others = [each for each in own if each is not example]
    if any(not each.is_auto and each.state is not State.RETIRED for each in others):
        raise Conflict("That answer already has an approved example of its own")
    with events.announcing(actor.project):
        questions = {each: (reworded or {}).get(each.id, each.question or "") for each in asked}
        golden_examples.add_phrasings(actor, example, questions)
        replaced = [each.id for each in others]
        settle(actor, [*rows, *siblings], example, cause)
        # An answer has one example, so the votes behind its auto example move along.
        following = filter(transitions.FOLLOW_EXAMPLE.allows, vote_rows.behind(replaced))
        reviews = dict.fromkeys(following, Review(Status.AUTO_APPROVED, example.id))
        transitions.move(actor.project, transitions.FOLLOW_EXAMPLE, reviews)


def _join(
    actor: Actor, example: GoldenExample, answer: str | None, question: str | None, may_revise: bool
) -> None:
    revises = answer is not None and not text.same(answer, example.answer)
    if revises and not may_revise and example.state is State.ACTIVE:
        raise WouldRevise("This answer already has an approved example, with a different answer")
    golden_examples.edit(actor, example, Edit(question=question, answer=answer, state=State.ACTIVE))


def _first_approval(vote: Feedback, answer: str | None, question: str | None) -> Edit:
    message = vote.message
    if answer is None and vote.is_negative:
        raise Invalid("Negative feedback requires a golden response to resolve")
    answer = answer or text.usable_answer(message.answer if message else None)
    if answer is None:
        raise Invalid("There is no original answer to approve, so a golden_response is required")
    question = question or text.none_if_blank(message.question if message else None)
    if question is None:
        raise Invalid("This feedback has no question of its own, so a question is required")
    return Edit(question=question, answer=answer, approval=Approval.HUMAN, state=State.ACTIVE)


def is_the_bots_answer(vote: Feedback, answer: str | None) -> bool:
    return vote.message is not None and text.same(answer, text.usable_answer(vote.message.answer))


def refuse_if_disliked(vote: Feedback, answer: str | None) -> None:
    if is_the_bots_answer(vote, answer) and (
        vote.is_negative or answer_examples.disliked([vote.message_id or 0])
    ):
        raise StillDisliked("This answer was voted down, and is unchanged")


def dismiss(
    actor: Actor, votes: Sequence[VoteRow], note: str | None = None, cause: str | None = None
) -> None:
    note = text.none_if_blank(note)
    transitions.decide(actor, transitions.DISMISS, votes, dismissal_note=note, cause=cause)
    suggestion_outcomes.record([vote.id for vote in votes], None)


def restore(actor: Actor, votes: Sequence[VoteRow]) -> None:
    _back_to_pending(actor, transitions.RESTORE, votes)


def reopen(actor: Actor, votes: Sequence[VoteRow]) -> None:
    """An example that rested on these votes alone is retired until it is approved again."""
    resting = examples_resting_on(votes)
    with events.announcing(actor.project):
        _back_to_pending(actor, transitions.REOPEN, votes)
        for example in resting:
            golden_examples.edit(actor, example, Edit(state=State.RETIRED))


def _back_to_pending(
    actor: Actor, transition: transitions.Transition, votes: Sequence[VoteRow]
) -> None:
    with events.announcing(actor.project):
        transitions.apply(actor.project, transition, votes, actor)
        auto_approval.withdraw_where_disliked(actor.project, votes)
    suggestion_outcomes.forget([vote.id for vote in votes])


def examples_resting_on(votes: Sequence[VoteRow]) -> Sequence[GoldenExample]:
    """The examples that deleting these votes would delete."""
    others = golden_examples.HAS_VOTES.where(~bulk.any_of(Feedback.id, (v.id for v in votes)))
    linked = bulk.any_of(GoldenExample.id, {vote.example_id for vote in votes if vote.example_id})
    query = sa.select(GoldenExample).where(linked, ~GoldenExample.standalone, ~others)
    return db.session.scalars(query.order_by(GoldenExample.id)).all()


def delete(actor: Actor, votes: Sequence[VoteRow]) -> None:
    resting = examples_resting_on(votes)
    with events.announcing(actor.project):
        transitions.delete_votes(actor.project, votes, Action.FEEDBACK_DELETED, actor)
        delete_examples(actor, resting)


def delete_examples(actor: Actor, examples: Collection[GoldenExample]) -> None:
    for example in examples:
        audit.record(actor, Action.GOLDEN_DELETED, example.public_id)
    transitions.delete_examples(actor.project, [example.id for example in examples], actor)


def assign(actor: Actor, votes: Sequence[VoteRow], assignee: StaffUser | None) -> None:
    members.check_may_review(actor.project, assignee)
    assignee_id, to = (assignee.id, assignee.email) if assignee else (None, None)
    change = sa.update(Feedback).values(assignee_id=assignee_id)
    among = bulk.any_of(Feedback.id, (vote.id for vote in votes))
    changed = db.session.execute(
        change.where(among, Feedback.assignee_id.is_distinct_from(assignee_id)).returning(
            Feedback.id, Feedback.public_id
        )
    )
    audit.record_on_votes(actor.project, actor, Action.FEEDBACK_ASSIGNED, changed.all(), to=to)
