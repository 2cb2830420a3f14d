"""The only code that changes a stored vote's status, or its link to an example.

Each function takes any number of votes, and runs the same statements for one as for thousands.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sqlalchemy as sa

from app.database import bulk
from app.errors import Invalid
from app.models.audit import Action
from app.models.base import db, utc_now
from app.models.feedback import Feedback, Review, Status
from app.models.golden import FormerLink
from app.models.projects import Project
from app.services.golden import examples as golden_examples
from app.services.golden import proposals
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.review import vote_rows
from app.services.review.vote_rows import VoteRow
from app.services.webhooks import events
from app.services.webhooks.change_log import DeletedVote

# A reviewed vote whose example has been deleted can be decided again.
Source = Status | Literal["reviewed, with no example"]
UNLINKED: Source = "reviewed, with no example"

PENDING, AUTO, REVIEWED, DISMISSED = Status
UNDECIDED = (PENDING, AUTO)
DECIDED = (REVIEWED, DISMISSED)
ANY = (*Status, UNLINKED)


@dataclass(frozen=True)
class Transition:
    sources: tuple[Source, ...]
    # None where each vote is put back as it was recorded.
    target: Status | None
    audited_as: Action | None = None
    refusal: str = "This feedback is {}, so that cannot be done"

    def allows(self, vote: VoteRow) -> bool:
        status, example_id, *_ = vote.review
        return (UNLINKED if status is REVIEWED and not example_id else status) in self.sources

    def check(self, vote: VoteRow) -> None:
        if not self.allows(vote):
            raise Invalid(self.refusal.format(vote.review.status))


# What the rules and the voters do.
AUTO_APPROVE = Transition((PENDING,), AUTO)
WITHDRAW_AUTO_APPROVAL = Transition((AUTO,), PENDING, Action.AUTO_APPROVAL_WITHDRAWN)
FOLLOW_EXAMPLE = Transition((AUTO,), AUTO)
FLIP = Transition(ANY, PENDING, Action.VOTE_CHANGED)
# What the team does.
RESOLVE = Transition(
    (*UNDECIDED, DISMISSED, UNLINKED),
    REVIEWED,
    Action.FEEDBACK_RESOLVED,
    "Feedback has already been reviewed. Edit its golden example instead",
)
DISMISS = Transition(
    (*UNDECIDED, UNLINKED),
    DISMISSED,
    Action.FEEDBACK_DISMISSED,
    "Feedback has already been {}, so it cannot be dismissed",
)
RESTORE = Transition(
    (DISMISSED,),
    PENDING,
    Action.FEEDBACK_RESTORED,
    "Only dismissed feedback can be restored, and this is {}",
)
REOPEN = Transition(
    (REVIEWED, UNLINKED),
    PENDING,
    Action.FEEDBACK_REOPENED,
    "Only reviewed feedback can be reopened, and this is {}",
)
UNLINK = Transition((REVIEWED,), REVIEWED)
UNDO = Transition(ANY, None, Action.FEEDBACK_UNDONE)
IMPORT = Transition(ANY, None)

_DELETE = sa.delete(Feedback).where(bulk.any_of(Feedback.id, "ids")).returning(Feedback.id)


def apply(
    project: Project,
    transition: Transition,
    votes: Iterable[VoteRow],
    actor: Actor | None = None,
    **details: Any,
) -> None:
    """For a transition that leaves the votes with no example and no decision."""
    assert transition.target
    move(project, transition, dict.fromkeys(votes, Review(transition.target)), actor, **details)


def decide(actor: Actor, transition: Transition, votes: Iterable[VoteRow], **columns: Any) -> None:
    """For a transition that records who decided, and when."""
    assert transition.target
    review = Review(
        transition.target,
        reviewed_by=actor.public_id,
        reviewer_email=actor.user.email if actor.user else None,
        reviewed_at=utc_now(),
        **columns,
    )
    move(actor.project, transition, dict.fromkeys(votes, review), actor)


def move(
    project: Project,
    transition: Transition,
    reviews: Mapping[VoteRow, Review],
    actor: Actor | None = None,
    **details: Any,
) -> None:
    """Gives each vote its new review, or refuses them all. `details` go to the audit log."""
    for vote, review in reviews.items():
        transition.check(vote)
        assert transition.target in (None, review.status)
    changed = {vote: review for vote, review in reviews.items() if review != vote.review}
    with events.announcing(project) as log:
        _write(changed)
        if transition.audited_as:
            subjects = ((vote.id, vote.public_id) for vote in reviews)
            audit.record_on_votes(project, actor, transition.audited_as, subjects, **details)
        leaving = [v for v, new in changed.items() if v.example_id != new.golden_example_id]
        # After these two, the example holds nothing from the vote, or is about to go.
        _leave_examples(project, leaving, remember=transition not in (UNDO, UNLINK))
        for vote, review in changed.items():
            log.reviews_before.setdefault(vote.id, vote.review)
            vote.review = review


def _write(reviews: Mapping[VoteRow, Review]) -> None:
    distinct = set(reviews.values())
    if len(distinct) == 1:
        bulk.update_alike(Feedback, {vote.id for vote in reviews}, distinct.pop()._asdict())
    else:
        bulk.update(Feedback, [{"id": v.id, **review._asdict()} for v, review in reviews.items()])


def delete_votes(
    project: Project, votes: Sequence[VoteRow], action: Action | None, actor: Actor | None = None
) -> None:
    """Erasure and retention pass no action, and no trace of the votes is kept."""
    if not votes:
        return
    with events.announcing(project) as log:
        ids = {vote.id for vote in votes}
        bulk.fetch(_DELETE, ids=list(ids))
        bulk.expunge(Feedback, ids)
        log.deleted_votes += [
            DeletedVote(vote.id, vote.public_id, vote.agent_id, vote.feedback_type)
            for vote in votes
        ]
        if action:
            audit.record_on_votes(project, actor, action, ((None, v.public_id) for v in votes))
        _leave_examples(project, votes, remember=action is not None)
        _drop_proposals_with_no_item(project, votes)


def _drop_proposals_with_no_item(project: Project, gone: Sequence[VoteRow]) -> None:
    for key, proposal in proposals.for_items({vote.item_key for vote in gone}).items():
        waiting = sa.exists().where(Feedback.message_id == key, Feedback.status.in_(UNDECIDED))
        if not db.session.scalar(waiting.select()):
            proposals.drop(project, [proposal])


def _leave_examples(project: Project, votes: Sequence[VoteRow], *, remember: bool) -> None:
    linked = [vote for vote in votes if vote.example_id]
    links = [
        {
            "example_id": vote.example_id,
            "voter_id": vote.voter_id,
            "conversation_id": None if vote.message_id else vote.conversation_id,
        }
        for vote in linked
        if remember and vote.review.status is REVIEWED
    ]
    bulk.insert(FormerLink, links)
    golden_examples.delete_unsupported(project, {vote.example_id or 0 for vote in linked})


def delete_examples(project: Project, ids: Collection[int], actor: Actor | None = None) -> None:
    """Their auto-approved votes return to pending, and their reviewed ones stay reviewed."""
    if not ids:
        return
    votes = vote_rows.behind(ids)
    with events.announcing(project):
        apply(project, WITHDRAW_AUTO_APPROVAL, filter(WITHDRAW_AUTO_APPROVAL.allows, votes), actor)
        reviewed = filter(UNLINK.allows, votes)
        move(project, UNLINK, {v: v.review._replace(golden_example_id=None) for v in reviewed})
        golden_examples.delete(project, ids)
