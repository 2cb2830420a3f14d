"""Taking back a reviewer's latest decisions, as long as nobody has built on them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from app.errors import Conflict, Invalid
from app.models.audit import Action
from app.models.base import db, utc_now
from app.models.feedback import Feedback, Status
from app.models.golden import GoldenExample
from app.models.review import UndoStep
from app.models.staff import StaffUser
from app.services.golden import examples as golden
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.review import auto_approval
from app.services.review import transitions as review_state
from app.services.suggestions import suggestion_outcomes

KEPT_FOR = timedelta(hours=12)
_SUPPORT = sa.select(sa.func.count(), sa.func.max(Feedback.id)).where(
    Feedback.golden_example_id == sa.bindparam("id")
)
_FORGET_OLD = sa.delete(UndoStep).where(UndoStep.created_at < sa.bindparam("before"))
_PLAIN_FIELDS = ("reviewed_by", "reviewer_email", "dismissal_note", "assignee_id")


def _state(vote: Feedback) -> dict[str, Any]:
    return {name: getattr(vote, name) for name in _PLAIN_FIELDS} | {
        "status": vote.status.value,
        "type": vote.feedback_type.value,
        "example_id": vote.golden_example_id,
        "reviewed_at": vote.reviewed_at.isoformat() if vote.reviewed_at else None,
    }


def _stamp(example: GoldenExample) -> list[int | None]:
    """Changes when the example is edited, or gains or loses a vote."""
    return [example.version, *db.session.execute(_SUPPORT, {"id": example.id}).one()]


@contextmanager
def recording(
    actor: Actor, votes: Sequence[Feedback], also_changing: Iterable[GoldenExample] = ()
) -> Iterator[None]:
    """Make what the block does to these votes one step that can be undone."""
    examples = {*filter(None, map(review_state.example_for, votes)), *also_changing}
    versions = {example.id: example.version for example in examples}
    bystanders = [
        v for example in examples if example.is_auto for v in review_state.supporters(example)
    ]
    before = {vote: _state(vote) for vote in (*votes, *bystanders)}
    yield
    db.session.flush()
    examples |= {vote.golden_example for vote in votes if vote.golden_example}
    changed_examples = [
        {"id": example.id, "before": versions.get(example.id), "after": _stamp(example)}
        for example in examples
        if sa.inspect(example).persistent and versions.get(example.id) != example.version
    ]
    changed_votes = [
        {"id": vote.id, "before": state, "after": _state(vote)}
        for vote, state in before.items()
        if state != _state(vote) or (changed_examples and vote is votes[0])
    ]
    if actor.user and changed_votes:
        db.session.connection().execute(_FORGET_OLD, {"before": utc_now() - KEPT_FOR})
        db.session.add(
            UndoStep(
                project_id=actor.project.id,
                user_id=actor.user.id,
                votes=changed_votes,
                examples=changed_examples,
            )
        )


def undo_latest(actor: Actor, user: StaffUser) -> Feedback:
    """Returns the step's first vote. A Conflict drops the step too, and should be committed."""
    mine = sa.select(UndoStep).filter_by(project_id=actor.project.id, user_id=user.id)
    recent = mine.where(UndoStep.created_at >= utc_now() - KEPT_FOR).order_by(UndoStep.id.desc())
    step = db.session.scalar(recent.limit(1))
    if step is None:
        raise Invalid("There is nothing to undo")
    db.session.delete(step)
    votes, examples = _untouched_rows(step)

    for example, change in zip(examples, step.examples, strict=True):
        if change["before"]:
            golden.roll_back(actor, example, change["before"])
    orphans = [v for v, c in zip(votes, step.votes, strict=True) if not _put_back(v, c["before"])]
    db.session.flush()
    for example, change in zip(examples, step.examples, strict=True):
        if change["before"] is None:
            golden.delete(actor, example)
    auto_approval.withdraw_where_disliked(votes)
    auto_approval.approve(orphans)
    for vote in votes:
        if vote.reviewed_at is None:
            suggestion_outcomes.forget(vote)
        audit.record_on_vote(actor, Action.FEEDBACK_UNDONE, vote)
    return votes[0]


def _untouched_rows(step: UndoStep) -> tuple[list[Feedback], list[GoldenExample]]:
    refusal = Conflict("That decision cannot be undone, because it has changed since")
    votes, examples = [], []
    for change in step.votes:
        vote = db.session.get(Feedback, change["id"])
        if vote is None or _state(vote) != change["after"]:
            raise refusal
        votes.append(vote)
    for change in step.examples:
        example = db.session.get(GoldenExample, change["id"])
        if example is None or _stamp(example) != change["after"]:
            raise refusal
        examples.append(example)
    return votes, examples


def _put_back(vote: Feedback, state: dict[str, Any]) -> bool:
    """False if the vote was auto-approved, and its example has gone with the decision."""
    status, example_id = Status(state["status"]), state["example_id"]
    example = db.session.get(GoldenExample, example_id) if example_id else None
    orphan = status is Status.AUTO_APPROVED and example is None
    review_state.mark(vote, Status.PENDING if orphan else status, example)
    for name in _PLAIN_FIELDS:
        setattr(vote, name, state[name])
    vote.reviewed_at = (
        datetime.fromisoformat(state["reviewed_at"]) if state["reviewed_at"] else None
    )
    return not orphan
