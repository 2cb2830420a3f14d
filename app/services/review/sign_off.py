"""Requiring a second person, and approving a proposal from the library or by the API."""

from dataclasses import replace

import sqlalchemy as sa

from app.errors import Conflict, Forbidden, Invalid
from app.models.base import db
from app.models.feedback import Feedback
from app.models.golden import GoldenExample, State
from app.models.projects import Project
from app.services.golden import edits, proposals
from app.services.golden import examples as golden_examples
from app.services.golden.edits import Edit
from app.services.projects.permissions import Actor
from app.services.review import approval, decisions, inbox_actions, transitions, undo, vote_rows
from app.services.review.approval import Choice
from app.services.staff import members


def prepare_to_require(project: Project) -> None:
    """Checks that there is a second person, and ends the undo of decisions that had none."""
    if len(members.reviewers(project)) < 2:
        raise Invalid("Require a second person: invite another reviewer first")
    undo.forget_all(project)


def vote_of(proposal: GoldenExample) -> Feedback | None:
    """An undecided vote of the item that the proposal was written for."""
    if (key := proposal.item_key) is None:
        return None
    on_it = Feedback.message_id == key if key > 0 else Feedback.id == -key
    query = sa.select(Feedback).where(on_it, Feedback.status.not_in(transitions.DECIDED))
    return db.session.scalar(query.order_by(Feedback.feedback_type, Feedback.id).limit(1))


def approve(actor: Actor, proposal: GoldenExample, seen: str | None = None) -> GoldenExample:
    """Does what the proposal says, and returns the example that it made or changed.

    `seen` is the edition of the example that the person compared it with.
    """
    if actor.needs_sign_off and proposal.author is actor.user:
        raise Forbidden("A second person must approve this, since its text is yours")
    target = proposal.replaces
    if target and proposals.is_outdated(proposal) and seen != approval.edition(target):
        raise Conflict(
            "The example has changed since this was proposed. Compare the two in the dashboard"
        )

    if vote := vote_of(proposal):
        choice = Choice(answer=proposal.answer, question=proposal.question)
        plan = inbox_actions.plan_for(actor, vote, choice, near=None)
        return decisions.approve(actor, vote, plan, vote_rows.row_of([vote]))

    actor = replace(actor, is_second_person=True)
    if target is None:
        return golden_examples.edit(actor, proposal, Edit(state=State.ACTIVE))
    if proposal.retires:
        golden_examples.edit(actor, target, Edit(state=State.RETIRED))
    else:
        content = edits.content_of(proposal) | {"state": State.ACTIVE}
        golden_examples.write(actor, target, content, chosen=True)
    proposals.drop(actor.project, [proposal])
    return target
