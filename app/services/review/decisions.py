"""A reviewer's decisions. Each refuses before it changes anything."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from app.database import bulk
from app.errors import Conflict, Invalid
from app.lib import text
from app.models.audit import Action
from app.models.base import db
from app.models.feedback import Feedback, Review, Status
from app.models.golden import Approval, GoldenExample, State
from app.services.golden import contradictions, edits, proposals
from app.services.golden import examples as golden_examples
from app.services.golden.edits import Edit
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.review import (
    answer_examples,
    auto_approval,
    hand_overs,
    served_answers,
    transitions,
    vote_rows,
)
from app.services.review.approval import Effect, Plan
from app.services.review.vote_rows import VoteRow
from app.services.suggestions import suggestion_outcomes
from app.services.webhooks import events


class StillDisliked(Conflict):
    """The answer is the very one that someone voted down."""


def approve(
    actor: Actor,
    vote: Feedback,
    plan: Plan,
    votes: Sequence[VoteRow],
    *,
    phrasings: Sequence[dict[str, Any]] = (),
    cause: str | None = None,
    chosen: bool = False,
) -> GoldenExample:
    """Carries out the plan for `vote`, and settles `votes` with the example that it returns.

    If a second person must agree, it returns a proposal instead, and the votes wait. With `chosen`,
    a new example keeps its question against any rank.
    """
    _check(plan)
    proposal = proposals.for_item(vote.item_key)
    waits = waits_for_sign_off(actor, proposal, plan, phrasings)
    # Joining another example sets a colleague's draft aside, with the phrasings ticked for it.
    if proposal and (plan.effect is not Effect.JOIN or text.same(plan.answer, proposal.answer)):
        phrasings = [*edits.content_of(proposal)["phrasings"], *phrasings]
    if waits:
        return _hold_for_sign_off(actor, vote, plan, phrasings, proposal)

    actor = replace(actor, is_second_person=True)
    with events.announcing(actor.project):
        example = plan.target or _add(actor, vote, plan, chosen)
        if plan.effect is Effect.REVISE:
            is_own = example is answer_examples.made_from(vote)
            changes = Edit(answer=plan.answer, question=plan.question if is_own else None)
            golden_examples.edit(actor, example, changes)
        golden_examples.add_phrasings(actor, example, phrasings)
        settle(actor, votes, example, cause)
    return example


def _check(plan: Plan) -> None:
    if plan.answer is None:
        raise Invalid("There is no original answer to approve, so a golden_response is required")
    if plan.question is None and plan.effect is not Effect.JOIN:
        raise Invalid("This feedback has no question of its own, so a question is required")
    if plan.example and not plan.example.is_served:
        raise Invalid("Feedback can only join an active example that a person approved")


def waits_for_sign_off(
    actor: Actor, proposal: GoldenExample | None, plan: Plan, phrasings: Sequence[dict[str, Any]]
) -> bool:
    """Whether the approval would serve something that no colleague has proposed as it is."""
    if not actor.needs_sign_off or (plan.gives_way and not phrasings):
        return False
    if proposal and hand_overs.is_the_same(proposal, plan, phrasings):
        changes_library = plan.effect is not Effect.JOIN or proposal.phrasings
        return proposal.author is actor.user and bool(changes_library)
    brought_along = proposal and text.same(plan.answer, proposal.answer) and proposal.phrasings
    return plan.effect is not Effect.JOIN or bool(phrasings or brought_along)


def _hold_for_sign_off(
    actor: Actor,
    vote: Feedback,
    plan: Plan,
    phrasings: Sequence[dict[str, Any]],
    earlier: GoldenExample | None,
) -> GoldenExample:
    """An edited proposal goes back to its author, and a new one to the assignee or to anyone."""
    if vote.status not in transitions.UNDECIDED:
        back_to_pending(actor, vote)
    draft = hand_overs.draft_of(actor, vote, plan, phrasings)
    to = hand_overs.second_person(actor, earlier.author if earlier else None, vote.assignee)
    hand_overs.give(actor, vote_rows.row_of([vote]), to, drafts=[draft])
    return draft


def _add(actor: Actor, vote: Feedback, plan: Plan, chosen: bool) -> GoldenExample:
    """An answer has one example, so its automatic or retired one is used again."""
    state = State.RETIRED if plan.gives_way else State.ACTIVE
    content = Edit(question=plan.question, answer=plan.answer, approval=Approval.HUMAN, state=state)
    if example := answer_examples.made_from(vote):
        golden_examples.edit(actor, example, content, chosen=chosen)
    else:
        example = golden_examples.create(
            actor, content, message=vote.message, standalone=False, chosen=chosen
        )
    if plan.gives_way and plan.example:
        contradictions.give_way(actor.project, example, plan.example)
    return example


def settle(
    actor: Actor, votes: Sequence[VoteRow], example: GoldenExample, cause: str | None = None
) -> None:
    """Marks the votes as reviewed, and points them to the example."""
    message_ids = {vote.message_id for vote in votes if vote.message_id}
    others = [e for e in answer_examples.of_answers(message_ids).values() if e is not example]
    if any(each.is_served and each.message_id in message_ids for each in others):
        raise Conflict("That answer already has an approved example of its own")
    with events.announcing(actor.project):
        replaced = [each.id for each in others if each.is_auto]
        transitions.decide(
            actor, transitions.RESOLVE, votes, golden_example_id=example.id, cause=cause
        )
        # An answer has one example, so the votes behind its auto example move along.
        following = filter(transitions.FOLLOW_EXAMPLE.allows, vote_rows.behind(replaced))
        reviews = dict.fromkeys(following, Review(Status.AUTO_APPROVED, example.id))
        transitions.move(actor.project, transitions.FOLLOW_EXAMPLE, reviews)
        _drop_proposals(actor, votes)
    suggestion_outcomes.record([vote.id for vote in votes], example.answer)


def _drop_proposals(actor: Actor, votes: Sequence[VoteRow]) -> None:
    settled = proposals.for_items({vote.item_key for vote in votes})
    proposals.drop(actor.project, settled.values())


def refuse_if_disliked(vote: Feedback, plan: Plan) -> None:
    """Refuses a plan that would keep, or start to serve, what someone voted down."""
    message = vote.message
    if message is None or not (vote.is_negative or answer_examples.disliked([message.id])):
        return
    is_the_bots = text.same(plan.answer, text.usable_answer(message.answer))
    kept = plan.example if plan.effect is Effect.JOIN else None
    if is_the_bots or (kept and served_answers.gave(message, kept)):
        raise StillDisliked("This answer was voted down, and is unchanged")


def dismiss(
    actor: Actor, votes: Sequence[VoteRow], note: str | None = None, cause: str | None = None
) -> None:
    note = text.none_if_blank(note)
    transitions.decide(actor, transitions.DISMISS, votes, dismissal_note=note, cause=cause)
    _drop_proposals(actor, votes)
    suggestion_outcomes.record([vote.id for vote in votes], None)


def restore(actor: Actor, votes: Sequence[VoteRow]) -> None:
    _to_pending(actor, transitions.RESTORE, votes)


def back_to_pending(actor: Actor, vote: Feedback) -> list[VoteRow]:
    """Restores or reopens the vote's row, and returns the votes that moved.

    An example that rested on this answer's votes alone is retired until it is approved again,
    unless that would need a second person.
    """
    dismissed = vote.status is Status.DISMISSED
    transition = transitions.RESTORE if dismissed else transitions.REOPEN
    transition.check(VoteRow.of(vote))
    row = vote_rows.row_of([vote])
    resting = [] if dismissed or actor.needs_sign_off else examples_resting_on(row)
    votes = list(filter(transition.allows, row))
    with events.announcing(actor.project):
        _to_pending(actor, transition, votes)
        for example in resting:
            if example.is_served:
                golden_examples.edit(actor, example, Edit(state=State.RETIRED))
    return votes


def _to_pending(actor: Actor, transition: transitions.Transition, votes: Sequence[VoteRow]) -> None:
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
        if actor.needs_sign_off and example in db.session and example.is_served:
            raise Conflict(
                "That would delete an example that is served. Retire it first, "
                "which a second person must approve"
            )
        audit.record(actor, Action.GOLDEN_DELETED, example.public_id)
    transitions.delete_examples(actor.project, [example.id for example in examples], actor)
