"""A reviewer's decisions on a vote. Each refuses before it changes anything."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.errors import Conflict, Invalid
from app.lib import text
from app.models.audit import Action
from app.models.base import db
from app.models.feedback import Feedback, Status
from app.models.golden import Approval, GoldenExample, State
from app.models.staff import StaffUser
from app.services.golden import examples as golden
from app.services.golden.edits import Edit
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.review import auto_approval
from app.services.review import transitions as review_state
from app.services.staff import members
from app.services.suggestions import suggestion_outcomes

UNDECIDED = (Status.PENDING, Status.AUTO_APPROVED)
_AWAITING = sa.select(Feedback).where(
    Feedback.message_id == sa.bindparam("message"),
    Feedback.id != sa.bindparam("vote"),
    Feedback.status == Status.PENDING,
)
_COUNT_AWAITING = _AWAITING.with_only_columns(sa.func.count(Feedback.id))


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
    may_revise: bool = True,
    may_keep_disliked: bool = True,
) -> GoldenExample:
    """Approve an answer to the vote's question, in the one example of its message."""
    if vote.status is Status.REVIEWED:
        raise Invalid("Feedback has already been reviewed. Edit its golden example instead")
    answer, question = text.usable_answer(answer), text.none_if_blank(question)
    example = review_state.example_for(vote)
    if example and not example.is_auto:
        _join(actor, example, answer, question, may_revise)
    else:
        content = _first_approval(vote, answer, question or (example.question if example else None))
        if not may_keep_disliked and is_disliked_answer(vote, content.answer):
            raise StillDisliked("This answer was voted down, and is unchanged")
        if example:
            golden.edit(actor, example, content)
        else:
            example = golden.create(actor, content, message=vote.message, standalone=False)
    settle_with(actor, vote, example)
    return example


def settle_with(actor: Actor, vote: Feedback, example: GoldenExample) -> None:
    review_state.mark(vote, Status.REVIEWED, example, by=actor)
    suggestion_outcomes.record(vote, example.answer)
    audit.record_on_vote(actor, Action.FEEDBACK_RESOLVED, vote)


def attach(actor: Actor, vote: Feedback, example: GoldenExample) -> None:
    """Resolve a vote with an example that exists, which learns the vote's way of asking."""
    if vote.status is Status.REVIEWED:
        raise Invalid("Feedback has already been reviewed")
    if example.is_auto or example.state is not State.ACTIVE:
        raise Invalid("Feedback can only join an active example that a person approved")
    own = review_state.example_for(vote)
    if own and own is not example:
        if not own.is_auto:
            raise Conflict("That answer already has an approved example of its own")
        # A message has one example, so the votes behind its auto example move along.
        for supporter in review_state.supporters(own):
            review_state.mark(supporter, Status.AUTO_APPROVED, example)
    if vote.message:
        golden.add_phrasings(actor, example, [vote.message])
    settle_with(actor, vote, example)


def _join(
    actor: Actor, example: GoldenExample, answer: str | None, question: str | None, may_revise: bool
) -> None:
    revises = answer is not None and not text.same(answer, example.answer)
    if revises and not may_revise and example.state is State.ACTIVE:
        raise WouldRevise("This answer already has an approved example, with a different answer")
    if answer or question:
        state = State.ACTIVE if answer else None
        golden.edit(actor, example, Edit(question=question, answer=answer, state=state))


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


def is_disliked_answer(vote: Feedback, answer: str | None) -> bool:
    message = vote.message
    if message is None or not text.same(answer, text.usable_answer(message.answer)):
        return False
    return vote.is_negative or bool(review_state.disliked([message.id]))


def dismiss(actor: Actor, vote: Feedback, note: str | None = None) -> None:
    if vote.status not in UNDECIDED:
        raise Invalid(f"Feedback has already been {vote.status}, so it cannot be dismissed")
    review_state.mark(vote, Status.DISMISSED, by=actor)
    vote.dismissal_note = text.none_if_blank(note)
    suggestion_outcomes.record(vote, None)
    audit.record_on_vote(actor, Action.FEEDBACK_DISMISSED, vote)


def restore(actor: Actor, vote: Feedback) -> None:
    if vote.status is not Status.DISMISSED:
        raise Invalid(f"Only dismissed feedback can be restored, and this is {vote.status}")
    _back_to_queue(actor, vote, Action.FEEDBACK_RESTORED)


def reopen(actor: Actor, vote: Feedback) -> None:
    """An example that rested on this vote alone is retired until it is approved again."""
    if vote.status is not Status.REVIEWED:
        raise Invalid(f"Only reviewed feedback can be reopened, and this is {vote.status}")
    for example in examples_resting_on([vote]):
        golden.edit(actor, example, Edit(state=State.RETIRED))
    _back_to_queue(actor, vote, Action.FEEDBACK_REOPENED)


def _back_to_queue(actor: Actor, vote: Feedback, action: Action) -> None:
    review_state.return_to_pending(vote)
    auto_approval.withdraw_where_disliked([vote])
    suggestion_outcomes.forget(vote)
    audit.record_on_vote(actor, action, vote)


def examples_resting_on(votes: Sequence[Feedback]) -> list[GoldenExample]:
    """The examples that deleting these votes would delete."""
    examples = dict.fromkeys(vote.golden_example for vote in votes if vote.golden_example)
    return [
        example
        for example in examples
        if not example.standalone and not review_state.has_support(example, besides=votes)
    ]


def delete(actor: Actor, vote: Feedback) -> None:
    doomed = examples_resting_on([vote])
    audit.record_on_vote(actor, Action.FEEDBACK_DELETED, vote, gone=True)
    db.session.delete(vote)
    db.session.flush()
    for example in doomed:
        golden.delete(actor, example)


def assign(actor: Actor, vote: Feedback, assignee: StaffUser | None) -> None:
    if assignee and assignee not in members.reviewers(actor.project):
        raise Invalid(f"{assignee.email} may not review in this project")
    if vote.assignee is not assignee:
        vote.assignee = assignee
        to = assignee.email if assignee else None
        audit.record_on_vote(actor, Action.FEEDBACK_ASSIGNED, vote, to=to)


def others_awaiting(vote: Feedback) -> Sequence[Feedback]:
    """The other pending votes on the same answer, which one decision can settle too."""
    return db.session.scalars(_AWAITING, {"message": vote.message_id, "vote": vote.id}).all()


def count_others_awaiting(vote: Feedback) -> int:
    named = {"message": vote.message_id, "vote": vote.id}
    return db.session.execute(_COUNT_AWAITING, named).scalar_one()
