"""Bulk actions on any number of votes, a batch at a time, and their undo."""

import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from app.database import bulk
from app.errors import Conflict, Invalid, NotFound
from app.models.base import db, utc_now
from app.models.feedback import Feedback
from app.models.projects import Project
from app.models.review import ACTIVE_STATES, BulkActionName, BulkJob, BulkState, UndoStep
from app.services.projects.permissions import Actor, Permission, member_actor
from app.services.review import bulk_actions, undo, vote_rows
from app.services.review.bulk_actions import Choice
from app.services.review.served_answers import Near
from app.services.staff import members

Ids = NDArray[np.int64]

# After a run of votes that are left, which is quick, a batch may be all approvals, which are slow.
LARGEST_BATCH = dict.fromkeys(BulkActionName, 500) | {
    BulkActionName.APPROVE: 40,
    BulkActionName.CLOSE: 100,
}
_MAX_REASONS = 8
_NEWEST_OF_USER = (
    sa.select(BulkJob)
    .filter_by(project_id=sa.bindparam("project"), user_id=sa.bindparam("user"))
    .order_by(BulkJob.id.desc())
    .limit(1)
)
# What a voter or a colleague has done since the job began stands.
_UNCHANGED = vote_rows.query(
    bulk.any_of(Feedback.id, "ids"),
    *(
        column.is_(None) | ~column.between(sa.bindparam("start"), sa.bindparam("now"))
        for column in (Feedback.updated_at, Feedback.reviewed_at)
    ),
)


def pack(vote_ids: Sequence[int]) -> bytes:
    """The steps between neighbouring ids are small, so they compress well."""
    return zlib.compress(np.diff(vote_ids, prepend=0).astype("<i8").tobytes(), level=1)


def vote_ids_of(job: BulkJob) -> Ids:
    return np.frombuffer(zlib.decompress(job.vote_ids), dtype="<i8").cumsum()


def newest(actor: Actor) -> BulkJob | None:
    mine = {"project": actor.project.id, "user": actor.user.id if actor.user else None}
    return db.session.scalar(_NEWEST_OF_USER, mine)


def get(actor: Actor, public_id: str) -> BulkJob:
    """Only the reviewer who began a job sees it, as with their other steps of undo."""
    mine = {"project_id": actor.project.id, "user": actor.user, "public_id": public_id}
    job = db.session.scalar(sa.select(BulkJob).filter_by(**mine))
    if job is None:
        raise NotFound("Bulk action not found")
    return job


def _require_none_active(actor: Actor) -> None:
    mine = sa.select(BulkJob.id).filter_by(project_id=actor.project.id, user=actor.user)
    if db.session.scalar(mine.where(BulkJob.state.in_(ACTIVE_STATES)).limit(1)):
        raise Conflict("Your last bulk action is still at work. Wait for it, or stop it")


def start(actor: Actor, choice: Choice, total: int, packed_ids: bytes) -> BulkJob:
    _require_none_active(actor)
    job = BulkJob(
        project_id=actor.project.id,
        user=actor.user,
        action=choice.action,
        assignee=choice.assignee,
        cause=choice.cause,
        total=total,
        vote_ids=packed_ids,
    )
    db.session.add(job)
    db.session.flush()
    return job


def stop(job: BulkJob, error: str | None = None) -> None:
    if job.is_active:
        job.state, job.error = BulkState.STOPPED, error


def close(job: BulkJob) -> None:
    job.closed = not job.is_active


def begin_undo(actor: Actor, job: BulkJob) -> None:
    """A job that is still running stops where it is."""
    if not job.is_active:
        _require_none_active(actor)
        if undo.latest(actor, job.public_id) is None:
            raise Invalid("There is nothing to undo")
    job.state, job.closed, job.error = BulkState.UNDOING, False, None


def undo_latest(actor: Actor) -> Feedback | BulkJob:
    """Takes back a decision and returns its vote, or returns the job that it has begun to undo."""
    latest = _latest_to_undo(actor)
    if not isinstance(latest, BulkJob):
        return undo.take_back(actor, latest)
    begin_undo(actor, latest)
    return latest


def _latest_to_undo(actor: Actor) -> BulkJob | UndoStep | None:
    """A job counts as one decision, made at the moment when it began."""
    mine = {"project_id": actor.project.id, "user_id": actor.user.id if actor.user else None}
    steps = sa.select(UndoStep).filter_by(**mine)
    steps = steps.where(UndoStep.created_at >= utc_now() - undo.KEPT_FOR)
    has_steps = BulkJob.public_id.in_(steps.with_only_columns(UndoStep.job_id))
    jobs = sa.select(BulkJob).filter_by(**mine).where(BulkJob.state.in_(ACTIVE_STATES) | has_steps)
    latest: list[BulkJob | UndoStep] = [
        *db.session.scalars(jobs.order_by(BulkJob.id.desc()).limit(1)),
        *db.session.scalars(steps.filter_by(job_id=None).order_by(UndoStep.id.desc()).limit(1)),
    ]
    return max(latest, key=lambda each: each.created_at, default=None)


def active() -> Sequence[BulkJob]:
    return db.session.scalars(sa.select(BulkJob).where(BulkJob.state.in_(ACTIVE_STATES))).all()


def advance(project: Project, job: BulkJob, ids: list[int], near: Mapping[int, Near]) -> bool:
    """Works on these next votes, or undoes one batch. True while there is more."""
    membership = members.find(project, job.user)
    actor = member_actor(membership) if membership else None
    if actor is None or not actor.can(Permission.REVIEW):
        stop(job, "You may no longer review in this project")
    elif job.state is BulkState.RUNNING:
        _run_batch(actor, job, ids, near)
    elif job.state is BulkState.UNDOING:
        _undo_batch(actor, job)
    return job.is_active


def _run_batch(actor: Actor, job: BulkJob, ids: list[int], near: Mapping[int, Near]) -> None:
    votes = vote_rows.load(_UNCHANGED, ids=ids, start=job.created_at, now=utc_now())
    choice = Choice(job.action, job.assignee, job.cause)
    refused = bulk_actions.run(actor, choice, votes, near, job.public_id)
    reasons = Counter(job.refusals)
    reasons["Changed or deleted since this began"] += len(ids) - len(votes)
    for _, reason in refused:
        reasons[
            reason if reason in reasons or len(reasons) < _MAX_REASONS else "Other reasons"
        ] += 1
    job.refusals = dict((+reasons).most_common())
    job.seen += len(ids)
    job.changed += len(votes) - len(refused)
    if job.seen >= job.total:
        job.state = BulkState.DONE


def _undo_batch(actor: Actor, job: BulkJob) -> None:
    step = undo.latest(actor, job.public_id)
    if step is None:
        job.state = BulkState.UNDONE
        return
    votes, undone = _votes_changed_by(step), 0
    undo.drop_changed_votes(step)
    with suppress(Conflict):
        undo.take_back(actor, step)
        undone = _votes_changed_by(step)
    job.undone += undone
    job.kept += votes - undone


def _votes_changed_by(step: UndoStep) -> int:
    changes = (change for change in step.votes if change["before"] != change["after"])
    return sum(len(change["ids"]) for change in changes)


def expired() -> Sequence[BulkJob]:
    """Jobs that are at rest, and too old to undo."""
    old = BulkJob.created_at < utc_now() - undo.KEPT_FOR, BulkJob.state.not_in(ACTIVE_STATES)
    recent = UndoStep.created_at >= utc_now() - undo.KEPT_FOR
    undoable = sa.exists().where(UndoStep.job_id == BulkJob.public_id, recent)
    return db.session.scalars(sa.select(BulkJob).where(*old, ~undoable)).all()
