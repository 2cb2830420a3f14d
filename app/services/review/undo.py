"""Taking back a reviewer's latest decisions, as long as nobody has built on them."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.errors import Conflict, Invalid
from app.models.base import db, utc_now
from app.models.feedback import Feedback, FeedbackType, Review, Status
from app.models.golden import Approval, GoldenExample
from app.models.projects import Project
from app.models.review import UndoStep
from app.services.golden import contradictions, proposals, revisions
from app.services.projects.permissions import Actor
from app.services.review import auto_approval, decisions, transitions, vote_rows
from app.services.review.vote_rows import VoteRow
from app.services.suggestions import suggestion_outcomes
from app.services.webhooks import events

KEPT_FOR = timedelta(hours=12)


class _State(NamedTuple):
    feedback_type: FeedbackType
    assignee_id: int | None
    review: Review


_STATES = sa.select(
    Feedback.id,
    Feedback.feedback_type,
    Feedback.assignee_id,
    *(getattr(Feedback, name) for name in Review._fields),
).where(bulk.any_of(Feedback.id, "ids"))
# An example's stamp changes when it is edited, or gains or loses a vote.
_STAMPS = (
    sa.select(
        GoldenExample.id,
        GoldenExample.version,
        sa.func.count(Feedback.id),
        sa.func.max(Feedback.id),
    )
    .outerjoin(Feedback, Feedback.golden_example_id == GoldenExample.id)
    .where(bulk.any_of(GoldenExample.id, "ids"))
    .group_by(GoldenExample.id)
)
_FORGET_OLD = sa.delete(UndoStep).where(UndoStep.created_at < sa.bindparam("before"))


def _to_json(state: _State) -> dict[str, Any]:
    review = state.review._asdict()
    review["example_id"] = review.pop("golden_example_id")
    return review | {"type": state.feedback_type, "assignee_id": state.assignee_id}


def _from_json(stored: dict[str, Any]) -> _State:
    review = Review(
        Status(stored["status"]),
        stored["example_id"],
        stored["reviewed_by"],
        stored["reviewer_email"],
        datetime.fromisoformat(stored["reviewed_at"]) if stored["reviewed_at"] else None,
        stored["dismissal_note"],
        stored["cause"],
    )
    return _State(FeedbackType(stored["type"]), stored["assignee_id"], review)


def _stored_states(step: UndoStep, when: str) -> dict[int, _State]:
    states = {}
    for change in step.votes:
        states.update(dict.fromkeys(change["ids"], _from_json(change[when])))
    return states


def _states(ids: Collection[int]) -> dict[int, _State]:
    rows = bulk.fetch(_STATES, ids=list(ids))
    return {row[0]: _State(row[1], row[2], Review._make(row[3:])) for row in rows}


def _stamps(ids: Collection[int]) -> dict[int, list[int | None]]:
    return {key: stamp for key, *stamp in bulk.fetch(_STAMPS, ids=list(ids))} if ids else {}


@contextmanager
def recording(actor: Actor, vote_ids: Sequence[int], job_id: str | None = None) -> Iterator[None]:
    """Makes all that the block does one step. It must name any vote whose assignee it changes."""
    named = _states(vote_ids)
    with events.announcing(actor.project) as log:
        yield
        stamps = _stamps(log.created_examples | log.versions_before.keys())
        now = _states(named.keys() | log.reviews_before.keys())
    versions = {k: v for k, v in log.versions_before.items() if k not in log.created_examples}
    examples: list[dict[str, Any]] = [
        {"id": k, "before": versions.get(k), "after": s} for k, s in stamps.items()
    ]
    examples += [{"proposal": each} for each in log.dropped_proposals]
    examples += [
        {"auto": each._asdict() | {"created_at": each.created_at.isoformat()}}
        for each in log.deleted_examples
        if each.approval is Approval.AUTO and each.id not in log.created_examples
    ]
    alike: dict[tuple[_State, _State], list[int]] = {}
    for vote_id in dict.fromkeys([*filter(named.get, vote_ids), *now]):
        after = now[vote_id]
        before = named.get(vote_id) or after._replace(review=log.reviews_before[vote_id])
        # The first is kept in any case, because undo opens it.
        if before != after or (examples and not alike):
            alike.setdefault((before, after), []).append(vote_id)
    votes = [
        {"ids": ids, "before": _to_json(before), "after": _to_json(after)}
        for (before, after), ids in alike.items()
    ]
    if actor.user and votes:
        db.session.connection().execute(_FORGET_OLD, {"before": utc_now() - KEPT_FOR})
        mine = {"project_id": actor.project.id, "user_id": actor.user.id, "job_id": job_id}
        bulk.insert(UndoStep, [mine | {"votes": votes, "examples": examples}])


def forget_all(project: Project) -> None:
    db.session.execute(sa.delete(UndoStep).filter_by(project_id=project.id))


def of_anyone(project: Project, job_id: str) -> UndoStep | None:
    query = sa.select(UndoStep).filter_by(project_id=project.id, job_id=job_id)
    return db.session.scalar(query.order_by(UndoStep.id.desc()).limit(1))


def latest(actor: Actor, job_id: str | None = None) -> UndoStep | None:
    """The actor's latest step, or the latest that is left of one job."""
    user_id = actor.user.id if actor.user else None
    query = sa.select(UndoStep).filter_by(project_id=actor.project.id, user_id=user_id)
    if job_id:
        query = query.filter_by(job_id=job_id)
    recent = query.where(UndoStep.created_at >= utc_now() - KEPT_FOR).order_by(UndoStep.id.desc())
    return db.session.scalar(recent.limit(1))


def _changed_examples(step: UndoStep) -> list[dict[str, Any]]:
    """The step's other entries are the `auto` examples and the `proposal`s that it deleted."""
    return [entry for entry in step.examples if "id" in entry]


def drop_changed_votes(step: UndoStep) -> None:
    """Lets the rest of a step be undone. One that changed examples holds together, and stays."""
    if _changed_examples(step):
        return
    after = _stored_states(step, "after")
    same = {vote_id for vote_id, state in _states(after).items() if state == after[vote_id]}
    left = [c | {"ids": [key for key in c["ids"] if key in same]} for c in step.votes]
    if same:
        step.votes = [change for change in left if change["ids"]]


def take_back(actor: Actor, step: UndoStep | None) -> Feedback:
    """Returns the step's first vote. A Conflict drops the step too, and should be committed."""
    if step is None:
        raise Invalid("There is nothing to undo")
    db.session.delete(step)
    before, after = _stored_states(step, "before"), _stored_states(step, "after")
    changes = _changed_examples(step)
    stamps = {change["id"]: change["after"] for change in changes}
    if _states(after) != after or _stamps(stamps) != stamps:
        raise Conflict("That decision cannot be undone, because it has changed since")

    # Taking a sign-off back needs none.
    actor = replace(actor, is_second_person=True)
    examples = {db.session.get_one(GoldenExample, c["id"]): c["before"] for c in changes}
    with contradictions.resolving(actor.project, examples, actor):
        _roll_back(actor, {example: version for example, version in examples.items() if version})
        votes = _put_back(actor, before, after)
        decisions.delete_examples(
            actor, [each for each, version in examples.items() if not version]
        )
        _make_again(actor, step, votes, before)
    return db.session.get_one(Feedback, next(iter(before)))


def _roll_back(actor: Actor, versions: dict[GoldenExample, int]) -> None:
    """Earlier steps that ended at the restored version now end at its new number."""
    renumbered = {}
    for example, version in versions.items():
        revisions.roll_back(actor, example, version)
        renumbered[example.id, version] = example.version
    if not renumbered:
        return
    steps = sa.select(UndoStep.id, UndoStep.examples).filter_by(project_id=actor.project.id)
    changed = {}
    for step_id, changes in bulk.fetch(steps):
        for change in changes:
            if "id" in change and (number := renumbered.get((change["id"], change["after"][0]))):
                change["after"][0], changed[step_id] = number, changes
    bulk.update(UndoStep, [{"id": key, "examples": changes} for key, changes in changed.items()])


def _put_back(actor: Actor, before: dict[int, _State], after: dict[int, _State]) -> list[VoteRow]:
    reviews = {vote_id: state.review for vote_id, state in before.items()}
    linked = bulk.any_of(GoldenExample.id, {r.golden_example_id or 0 for r in reviews.values()})
    existing = {None, *db.session.scalars(sa.select(GoldenExample.id).where(linked))}
    for vote_id, review in reviews.items():
        if review.golden_example_id not in existing:
            is_auto = review.status is Status.AUTO_APPROVED
            reviews[vote_id] = Review() if is_auto else review._replace(golden_example_id=None)
    votes = vote_rows.with_ids(reviews)
    transitions.move(actor.project, transitions.UNDO, {v: reviews[v.id] for v in votes}, actor)
    assignees = [
        {"id": vote_id, "assignee_id": state.assignee_id}
        for vote_id, state in before.items()
        if state.assignee_id != after[vote_id].assignee_id
    ]
    bulk.update(Feedback, assignees)
    suggestion_outcomes.forget([key for key, review in reviews.items() if not review.reviewed_at])
    return votes


def _make_again(
    actor: Actor, step: UndoStep, votes: Sequence[VoteRow], before: dict[int, _State]
) -> None:
    """Brings back the proposals that went with the decision, and the auto examples not disliked."""
    dropped = [entry["proposal"] for entry in step.examples if "proposal" in entry]
    waiting = {vote.item_key for vote in votes if vote.review.status in transitions.UNDECIDED}
    waiting -= proposals.for_items(waiting).keys()
    for proposal in dropped:
        if proposal["columns"]["item_key"] in waiting:
            proposals.bring_back(actor.project, proposal)

    former = {}
    for gone in (entry["auto"] for entry in step.examples if "auto" in entry):
        made_at = datetime.fromisoformat(gone["created_at"])
        kept = {name: gone[name] for name in ("id", "public_id", "agent_id", "time_sensitive")}
        times = {"created_at": made_at, "updated_at": made_at}
        former[gone["message_id"]] = kept | times | {"version": gone["version"] + 1}
    auto_approval.withdraw_where_disliked(actor.project, votes)
    were_auto = [vote for vote in votes if before[vote.id].review.status is Status.AUTO_APPROVED]
    auto_approval.approve(actor.project, were_auto, former)
