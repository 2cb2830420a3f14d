"""Giving items of the inbox to a colleague, with a draft and a note."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from app.database import bulk
from app.lib import text
from app.models.audit import Action, AuditEvent
from app.models.base import db, unindexed
from app.models.feedback import Feedback
from app.models.golden import GoldenExample
from app.models.projects import Project
from app.models.review import TeamNote
from app.models.staff import StaffUser
from app.services.golden import edits, proposals
from app.services.golden.edits import Edit
from app.services.golden.examples import unsaved
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.review import transitions
from app.services.review.approval import Plan
from app.services.review.vote_rows import VoteRow
from app.services.staff import members
from app.services.webhooks import events
from app.services.webhooks.change_log import HandOver


def draft_of(
    actor: Actor, vote: Feedback, plan: Plan, phrasings: Sequence[dict[str, Any]]
) -> GoldenExample:
    """The unsaved proposal for this plan. It keeps the author of one that said the same."""
    content = edits.content_of(unsaved(actor.project, Edit(answer=plan.answer, question="?")))
    content["question"] = plan.question or (plan.example.question if plan.example else "")
    # The example's own question is kept too, for one that the votes only join.
    content["phrasings"] = edits.distinct("", [*phrasings, *plan.phrasings])
    target = plan.target
    draft = proposals.unsaved(
        actor.project, content, item_key=vote.item_key, replaces_id=target.id if target else None
    )
    earlier = proposals.for_item(vote.item_key)
    if earlier and is_the_same(earlier, plan, phrasings):
        draft.author_id = earlier.author_id
    return draft


def is_the_same(proposal: GoldenExample, plan: Plan, phrasings: Sequence[dict[str, Any]]) -> bool:
    """Whether carrying out the plan would serve nothing that the proposal does not say."""
    proposed = {phrasing.text for phrasing in proposal.phrasings}
    return (
        proposal.replaces is plan.target
        and text.same(proposal.answer, plan.answer)
        and text.same(proposal.question, plan.question or proposal.question)
        and all(phrasing["text"] in proposed for phrasing in (*phrasings, *plan.phrasings))
    )


def second_person(actor: Actor, *candidates: StaffUser | None) -> StaffUser | None:
    """The first of these who is another reviewer."""
    colleagues = [user for user in members.reviewers(actor.project) if user is not actor.user]
    return next((user for user in candidates if user in colleagues), None)


def give(
    actor: Actor,
    votes: Sequence[VoteRow],
    to: StaffUser | None,
    *,
    drafts: Sequence[GoldenExample] = (),
    note: TeamNote | None = None,
) -> None:
    """Assigns the votes. Each item's proposal goes along, or is replaced by its new draft."""
    members.check_may_review(actor.project, to)
    assignee_id, address = (to.id, to.email) if to else (None, None)
    among = bulk.any_of(Feedback.id, (vote.id for vote in votes))
    change = sa.update(Feedback).where(among, Feedback.assignee_id.is_distinct_from(assignee_id))
    moved = set(db.session.scalars(change.values(assignee_id=assignee_id).returning(Feedback.id)))
    new = {draft.item_key: draft for draft in drafts}
    given = [vote for vote in votes if vote.id in moved or vote.item_key in new or note]
    subjects = [(vote.id, vote.public_id) for vote in given]
    details = {"to": address, "note": note and note.public_id, "draft": bool(drafts)}
    audit.record_on_votes(actor.project, actor, Action.FEEDBACK_ASSIGNED, subjects, **details)

    # A webhook names one vote of each item: a dislike, if there is one.
    leads = {vote.item_key: vote for vote in sorted(given, key=lambda vote: vote.is_negative)}
    with events.announcing(actor.project) as log:
        # A proposal is stored anew each time, so that undo only has to bring the old one back.
        earlier = proposals.for_items(leads)
        for key, old in earlier.items():
            kept = {"item_key": key, "replaces_id": old.replaces_id, "author_id": old.author_id}
            new.setdefault(key, proposals.unsaved(actor.project, edits.content_of(old), **kept))
        proposals.drop(actor.project, earlier.values())
        for draft in new.values():
            draft.assignee = to
            proposals.add(actor, draft)
        for key, vote in leads.items():
            proposal_id = new[key].id if key in new else None
            if to is not actor.user and (to or proposal_id):
                said = note.text if note else None
                log.hand_overs.append(HandOver(vote.id, proposal_id, actor.name, address, said))


def latest(vote: Feedback, history: Sequence[AuditEvent]) -> AuditEvent | None:
    """The event that gave the vote to whoever has it now. A later one may have been undone."""
    address = vote.assignee.email if vote.assignee else None
    given = (event for event in history if event.action is Action.FEEDBACK_ASSIGNED)
    return next((event for event in given if (event.details or {}).get("to") == address), None)


def votes_for(project_id: int, user_id: int) -> sa.CompoundSelect[int]:
    """The undecided votes that are assigned to this person, or whose proposal waits for anyone."""
    keys = sa.select(GoldenExample.item_key).where(
        GoldenExample.project_id == project_id, proposals.waiting_for(user_id)
    )
    whole_chats = keys.with_only_columns(-GoldenExample.item_key)
    # Written so, the status sends no planner to its own index, which would find far more votes.
    votes = sa.select(Feedback.id).where(Feedback.status.not_in(transitions.DECIDED))
    return sa.union(
        votes.where(Feedback.assignee_id == user_id),
        votes.where(Feedback.message_id.in_(keys)),
        votes.where(Feedback.id.in_(whole_chats)),
    )


def count_for(project: Project, user: StaffUser) -> tuple[int, int]:
    """How many items of the inbox, and how many proposals of the library, wait for this person."""
    votes = sa.select(sa.func.coalesce(Feedback.message_id, -Feedback.id)).where(
        unindexed(Feedback.project_id) == project.id,
        Feedback.id.in_(votes_for(project.id, user.id)),
    )
    in_library = sa.select(GoldenExample.id).filter_by(project_id=project.id, item_key=None)
    counts = [
        sa.select(sa.func.count()).select_from(query.subquery()).scalar_subquery()
        for query in (votes.distinct(), in_library.where(proposals.waiting_for(user.id)))
    ]
    items, proposed = db.session.execute(sa.select(*counts)).one()
    return items, proposed
