"""Drops the parts of traces after a day, and at once for erasure and retention."""

from collections.abc import Collection, Sequence
from datetime import timedelta

import sqlalchemy as sa

from app.models import bulk
from app.models.base import Condition, db, unindexed, utc_now
from app.models.chats import Message
from app.models.projects import Project
from app.models.traces import SpanAnswer, StoredScore, Trace

KEPT_FOR = timedelta(days=1)
_PER_WRITE = 500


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
    """Returns True while there may be more."""
    deleted = 0
    for model, old in ((Trace, _old_traces), (StoredScore, _old_scores)):
        some = sa.delete(model).where(model.id.in_(old(project.id).limit(_PER_WRITE)))
        deleted += len(bulk.fetch(some.returning(model.id)))
    return deleted >= _PER_WRITE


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
