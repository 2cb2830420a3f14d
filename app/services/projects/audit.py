"""The record of who changed what."""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from app.database import bulk
from app.models.audit import Action, AuditEvent
from app.models.base import db, utc_now
from app.models.feedback import Feedback
from app.models.projects import Project
from app.services.projects.permissions import Actor

_HISTORY = (
    sa.select(AuditEvent)
    .filter_by(feedback_id=sa.bindparam("vote"))
    .order_by(AuditEvent.id.desc())
    .limit(50)
)


def record(actor: Actor, action: Action, subject: str | None = None, **details: Any) -> None:
    db.session.add(
        AuditEvent(
            project_id=actor.project.id,
            action=action,
            actor=actor.name,
            subject=subject,
            details=details or None,
        )
    )


def record_on_votes(
    project: Project,
    actor: Actor | None,
    action: Action,
    votes: Iterable[tuple[int | None, str]],
    **details: Any,
) -> None:
    """Takes each vote's id, or None once it is deleted, and its public id.

    With no actor, the voter or a rule did it.
    """
    event = {
        "project_id": project.id,
        "action": action,
        "actor": actor.name if actor else None,
        "details": details or None,
        "created_at": utc_now(),
    }
    rows = [event | {"feedback_id": row_id, "subject": public_id} for row_id, public_id in votes]
    bulk.insert(AuditEvent, rows)


def history_of(vote: Feedback) -> Sequence[AuditEvent]:
    return db.session.scalars(_HISTORY, {"vote": vote.id}).all()


def latest(project: Project, limit: int, before: int | None = None) -> Sequence[AuditEvent]:
    query = sa.select(AuditEvent).filter_by(project_id=project.id).order_by(AuditEvent.id.desc())
    if before:
        query = query.where(AuditEvent.id < before)
    return db.session.scalars(query.limit(limit)).all()
