"""Drops the parts of traces after a day, and at once for erasure and retention."""

from collections.abc import Collection, Sequence
from datetime import timedelta

import sqlalchemy as sa

from app.database import bulk
from app.lib import batches
from app.lib.limits import MEGABYTE
from app.models.base import Condition, db, unindexed, unreferenced, utc_now
from app.models.chats import Message
from app.models.projects import Project
from app.models.traces import SpanAnswer, StoredScore, Trace, TracePart

KEPT_FOR = timedelta(days=1)
_PER_WRITE = 500
_BYTES_PER_WRITE = 4 * MEGABYTE


def _old_traces(project_id: object) -> sa.Select[int]:
    old = Trace.received_at < utc_now() - KEPT_FOR
    return sa.select(Trace.id).where(Trace.project_id == project_id, old)


def _old_scores(project_id: object) -> sa.Select[int]:
    old = StoredScore.received_at < utc_now() - KEPT_FOR
    ours = unindexed(StoredScore.project_id) == project_id
    return sa.select(StoredScore.id).where(ours, old, StoredScore.feedback_id.is_(None))


def due_projects() -> Sequence[Project]:
    due = _old_traces(Project.id).exists() | _old_scores(Project.id).exists()
    return db.session.scalars(sa.select(Project).where(due)).all()


def expire_some(project: Project) -> bool:
    """Deletes some of what is a day old. Returns True while there may be more."""
    old = db.session.scalars(_old_traces(project.id).limit(_PER_WRITE)).all()
    # A trace's parts may be large, so they go first, a few at a time.
    sizes = sa.select(TracePart.id, TracePart.trace_id, TracePart.size)
    parts = bulk.fetch(sizes.where(bulk.any_of(TracePart.trace_id, old)).limit(_PER_WRITE))
    some = next(batches.by_weight(parts, lambda part: part.size, _BYTES_PER_WRITE), [])
    db.session.execute(sa.delete(TracePart).where(bulk.any_of(TracePart.id, (p.id for p in some))))
    # Should such a trace go on, it must not take back the answers whose spans are gone.
    bulk.update_alike(Trace, {part.trace_id for part in some}, {"answers": {}})
    emptied = bulk.any_of(Trace.id, old), unreferenced(Trace.id, TracePart.trace_id)
    db.session.execute(sa.delete(Trace).where(*emptied))

    scores = StoredScore.id.in_(_old_scores(project.id).limit(_PER_WRITE))
    deleted = bulk.fetch(sa.delete(StoredScore).where(scores).returning(StoredScore.id))
    return bool(old or deleted)


def forget_answers(project: Project, message_ids: Collection[int]) -> None:
    """Call it before the answers are deleted."""
    traced = sa.select(Message.trace_id).where(Message.id.in_(message_ids))
    if trace_ids := set(filter(None, db.session.scalars(traced))):
        theirs = SpanAnswer.message_id.in_(message_ids)
        on_spans = StoredScore.span_id.in_(sa.select(SpanAnswer.span_id).where(theirs))
        _forget(project, trace_ids, on_spans)
        db.session.execute(sa.delete(SpanAnswer).where(theirs))


def knows_user(project: Project, user_id: str) -> bool:
    looks = (
        sa.select(model.id).filter_by(project_id=project.id, user_id=user_id).limit(1)
        for model in (Trace, StoredScore)
    )
    return any(db.session.scalar(look) for look in looks)


def forget_user(project: Project, user_id: str, chat_names: sa.Select[str]) -> None:
    """Also what made no answer or vote, such as the trace that wrote their chat's title."""
    theirs = (Trace.user_id == user_id) | Trace.session_id.in_(chat_names)
    query = sa.select(Trace.trace_id).where(Trace.project_id == project.id, theirs)
    named = sa.or_(
        StoredScore.user_id == user_id,
        StoredScore.identifier == user_id,
        StoredScore.session_id.in_(chat_names),
    )
    _forget(project, db.session.scalars(query).all(), named)


def _forget(project: Project, trace_ids: Collection[str], other_scores: Condition) -> None:
    named = bulk.any_of(Trace.trace_id, trace_ids)
    db.session.execute(sa.delete(Trace).where(Trace.project_id == project.id, named))
    scores = bulk.any_of(StoredScore.trace_id, trace_ids) | other_scores
    ours = unindexed(StoredScore.project_id) == project.id
    db.session.execute(sa.delete(StoredScore).where(ours, scores))
