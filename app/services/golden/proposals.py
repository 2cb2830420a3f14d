"""Proposals: drafts that have an answer, and are not served until someone approves them.

A proposal is a new example, a change to the example that it `replaces`, or a reviewer's draft for
an item of the inbox. `review.sign_off` approves them.
"""

from collections.abc import Collection
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from app.database import bulk
from app.errors import Invalid
from app.models.audit import Action
from app.models.base import Condition, db
from app.models.golden import IS_PROPOSAL, Approval, GoldenExample, State
from app.models.projects import Project
from app.models.staff import StaffUser
from app.services.golden import edits, publishing
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.staff import members
from app.services.webhooks import events
from app.services.webhooks.change_log import HandOver

_AS_A_DRAFT = {"state": State.DRAFT, "approval": Approval.HUMAN, "superseded_by_id": None}
# No bot is given these.
_FOR_THE_TEAM = "review_by", "must_include", "must_not_include"
_IN_AN_ITEMS_DRAFT = {"question", "answer", "phrasings", "needs_context"}
_OWN_COLUMNS = "author_id", "assignee_id", "item_key", "replaces_id", "note"
_FOR_ITEMS = sa.select(GoldenExample).where(bulk.any_of(GoldenExample.item_key, "keys"))


def for_items(keys: Collection[int]) -> dict[int | None, GoldenExample]:
    return {each.item_key: each for each in db.session.scalars(_FOR_ITEMS, {"keys": list(keys)})}


def for_item(key: int) -> GoldenExample | None:
    return for_items([key]).get(key)


def waiting_for(user_id: int) -> Condition:
    """Holds for the proposals given to this person, and for others' that were given to nobody."""
    for_anyone = GoldenExample.assignee_id.is_(None) & GoldenExample.author_id.is_distinct_from(
        user_id
    )
    return IS_PROPOSAL & ((GoldenExample.assignee_id == user_id) | for_anyone)


def waiting_items() -> sa.Select[int | None]:
    return sa.select(GoldenExample.item_key).where(GoldenExample.item_key.is_not(None))


def changing(example: GoldenExample) -> list[GoldenExample]:
    return list(db.session.scalars(sa.select(GoldenExample).filter_by(replaces_id=example.id)))


def unsaved(project: Project, content: dict[str, Any], **columns: Any) -> GoldenExample:
    proposal = GoldenExample(project_id=project.id, standalone=True, phrasings=[], **columns)
    edits.apply(proposal, content | _AS_A_DRAFT)
    return proposal


def add(actor: Actor, proposal: GoldenExample) -> None:
    """Stores a new proposal. Whoever hands over an item announces that one."""
    members.check_may_review(actor.project, proposal.assignee)
    if actor.needs_sign_off and len(members.reviewers(actor.project)) < 2:
        raise Invalid(
            "This needs a second person, and you are the only reviewer. An admin can invite "
            "one, or stop requiring one under Settings"
        )
    proposal.state = State.DRAFT
    proposal.author_id = proposal.author_id or (actor.user.id if actor.user else None)
    with events.announcing(actor.project) as log:
        db.session.add(proposal)
        publishing.publish(actor, proposal)
        log.created_examples.add(proposal.id)
        audit.record(actor, Action.GOLDEN_PROPOSED, proposal.public_id)
        if proposal.item_key is None:
            give(actor, proposal, proposal.assignee, proposal.note)


def give(actor: Actor, proposal: GoldenExample, to: StaffUser | None, note: str | None) -> None:
    """Asks a colleague, or any colleague, to look at a proposal of the library."""
    members.check_may_review(actor.project, to)
    proposal.assignee, proposal.note = to, note
    with events.announcing(actor.project) as log:
        log.hand_overs.append(
            HandOver(None, proposal.id, actor.name, to.email if to else None, note)
        )


def edit(actor: Actor, proposal: GoldenExample, content: dict[str, Any]) -> GoldenExample:
    """Whoever changes a proposal becomes its author, so that someone else must sign it off."""
    if proposal.item_key and _changes(proposal, content | _AS_A_DRAFT).keys() - _IN_AN_ITEMS_DRAFT:
        raise Invalid(
            "A draft in the inbox has only a question, an answer and phrasings. "
            "Set the rest once it is approved"
        )
    author = proposal.author
    if publishing.revise(actor, proposal, content | _AS_A_DRAFT) and actor.user:
        proposal.author_id = actor.user.id
        if actor.needs_sign_off and author is not actor.user and proposal.assignee is actor.user:
            give(
                actor,
                proposal,
                author if author in members.reviewers(actor.project) else None,
                None,
            )
    return proposal


def changes_what_is_served(example: GoldenExample, content: dict[str, Any]) -> bool:
    will_be_served = content["state"] is State.ACTIVE and content["approval"] is Approval.HUMAN
    changed = _changes(example, content).keys() - _FOR_THE_TEAM
    return bool(changed) and (example.is_served or will_be_served)


def _changes(example: GoldenExample, content: dict[str, Any]) -> dict[str, Any]:
    before = edits.content_of(example)
    return {name: value for name, value in content.items() if value != before[name]}


def propose_change(actor: Actor, example: GoldenExample, content: dict[str, Any]) -> GoldenExample:
    """Holds a change to an example. A person's further changes go into the same proposal."""
    earlier = [e for e in changing(example) if e.author is actor.user and e.item_key is None]
    if earlier and not is_outdated(earlier[0]):
        proposal = earlier[0]
        edit(actor, proposal, edits.content_of(proposal) | _changes(example, content))
    else:
        proposal = unsaved(actor.project, content, replaces_id=example.id)
        add(actor, proposal)
    if proposal.retires != (content["state"] is State.RETIRED):
        proposal.retires = not proposal.retires
        # A page that shows what it said before must go stale.
        publishing.publish(actor, proposal)
    return proposal


def follow(actor: Actor, example: GoldenExample, before: dict[str, Any]) -> None:
    """Brings an edit into the example's waiting proposals, so that none of them takes it back."""
    now = edits.content_of(example)
    for proposal in changing(example):
        if proposal.item_key is None:
            proposed = edits.content_of(proposal)
            own = {name: value for name, value in proposed.items() if value != before[name]}
            publishing.revise(actor, proposal, now | own | _AS_A_DRAFT)


def is_outdated(proposal: GoldenExample) -> bool:
    """Whether the example that it would change has been edited since it was proposed."""
    return proposal.replaces is not None and proposal.replaces.updated_at > proposal.created_at


def make_an_example(actor: Actor, proposal: GoldenExample) -> None:
    """Ends the wait of a proposal that leaves the state `draft`. To webhooks it is new only now."""
    for name in _OWN_COLUMNS:
        setattr(proposal, name, None)
    proposal.retires = False
    with events.announcing(actor.project) as log:
        log.created_examples.add(proposal.id)


def drop(project: Project, proposals: Collection[GoldenExample]) -> None:
    """Deletes proposals that are settled or replaced, and notes them for undo."""
    with events.announcing(project) as log:
        for proposal in proposals:
            names = (*_OWN_COLUMNS, "id", "public_id", "version", "updated_by")
            log.dropped_proposals.append(
                {
                    "content": edits.content_of(proposal),
                    "columns": {name: getattr(proposal, name) for name in names},
                    "created_at": proposal.created_at.isoformat(),
                }
            )
            db.session.delete(proposal)
            db.session.flush()


def bring_back(project: Project, dropped: dict[str, Any]) -> None:
    """Stores again what `drop` noted."""
    written = datetime.fromisoformat(dropped["created_at"])
    proposal = unsaved(project, dropped["content"], **dropped["columns"])
    proposal.created_at = proposal.updated_at = written
    db.session.add(proposal)
    publishing.new_versions(project, [proposal])
