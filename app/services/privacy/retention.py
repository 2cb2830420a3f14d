"""Deleting chats and votes that are older than their project keeps them."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from app.models.audit import Action
from app.models.base import Condition, db, utc_now
from app.models.chats import Message
from app.models.feedback import Feedback
from app.models.projects import Project
from app.services.privacy import checks, derived_text, pending_purges, removal
from app.services.privacy.removal import BATCH
from app.services.projects import audit
from app.services.projects.permissions import operator_actor
from app.services.traces import expiry as trace_expiry
from app.services.webhooks import events

MAX_DAYS = 36_500


def _cutoff(days: int) -> datetime:
    return utc_now() - timedelta(days=days)


def _old(model: type[Message | Feedback], project: Project, days: int) -> Condition:
    return (model.project_id == project.id) & (model.created_at < _cutoff(days))


def _has_expired(project: Project) -> bool:
    days = project.retention_days
    if days is None:
        return False
    looks = (
        sa.select(Message.id).where(_old(Message, project, days)),
        sa.select(Feedback.id).where(_old(Feedback, project, days)),
        derived_text.idle_uploads(project, _cutoff(days)),
        checks.old_runs(project, _cutoff(days)),
    )
    return any(db.session.scalar(look.limit(1)) for look in looks)


def due_projects() -> Sequence[Project]:
    """A few look-ups in an index for each project that has a period."""
    limited = db.session.scalars(sa.select(Project).where(Project.retention_days.is_not(None)))
    return list(filter(_has_expired, limited.all()))


def would_delete(project: Project, days: int) -> tuple[int, int]:
    """How many messages, and how many votes."""
    old_messages = sa.select(Message.id).where(_old(Message, project, days))
    old_votes = sa.union(
        sa.select(Feedback.id).where(_old(Feedback, project, days)),
        sa.select(Feedback.id).where(Feedback.message_id.in_(old_messages)),
    )
    messages, votes = (
        db.session.execute(sa.select(sa.func.count()).select_from(rows.subquery())).scalar_one()
        for rows in (old_messages, old_votes)
    )
    return messages, votes


def expire_some(project: Project) -> bool:
    """True while there is more. Each batch reads the period anew, so lifting it stops a run."""
    days = project.retention_days
    if days is None:
        return False
    with events.announcing(project, silent=True):
        return _expire_some(project, days)


def _expire_some(project: Project, days: int) -> bool:
    pending_purges.note(project)
    if message_ids := removal.some_messages(_old(Message, project, days)):
        on_them = Feedback.message_id.in_(message_ids)
        if removal.delete_votes(project, on_them, erasing=False) < BATCH:
            trace_expiry.forget_answers(project, message_ids)
            removal.delete_messages(project, message_ids, erasing=False)
        return True
    if removal.delete_votes(project, _old(Feedback, project, days), erasing=False):
        return True
    if checks.delete_an_old_run(project, _cutoff(days)):
        return True
    derived_text.forget_in_uploads(derived_text.idle_uploads(project, _cutoff(days)))
    audit.record(operator_actor(project), Action.RETENTION_APPLIED, days=days)
    return False
