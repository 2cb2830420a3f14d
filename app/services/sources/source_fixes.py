"""Marking a source as needing a fix, assigning it, and saying that it is fixed."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.models.audit import Action
from app.models.base import db, utc_now
from app.models.counts import AnswerSource
from app.models.knowledge import SourceFix
from app.models.projects import Project
from app.models.staff import StaffUser
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.sources.sources import Source
from app.services.staff import members


def open_tags(project: Project, assignee: StaffUser | None = None) -> Sequence[int]:
    """Finds the sources that need fixing, and that some answer still cites."""
    cited = sa.exists().where(
        AnswerSource.project_id == project.id, AnswerSource.tag == SourceFix.tag
    )
    query = sa.select(SourceFix.tag).filter_by(project_id=project.id)
    if assignee:
        query = query.filter_by(assignee_id=assignee.id)
    return db.session.scalars(query.where(SourceFix.marked_at.is_not(None), cited)).all()


def mark(actor: Actor, source: Source, assignee: StaffUser | None) -> None:
    members.check_may_review(actor.project, assignee)
    fix = _fix_of(actor.project, source)
    fix.marked_at, fix.assignee = fix.marked_at or utc_now(), assignee
    _audit(actor, Action.SOURCE_MARKED, source, to=assignee.email if assignee else None)


def unmark(actor: Actor, source: Source) -> None:
    if source.fix and source.fix.marked_at:
        source.fix.marked_at = source.fix.assignee = None
        _audit(actor, Action.SOURCE_UNMARKED, source)


def mark_fixed(actor: Actor, source: Source) -> None:
    """If its document has changed since it was marked, that change was the fix."""
    fix = _fix_of(actor.project, source)
    edited_at = source.document.text_changed_at if source.document else None
    was_the_fix = edited_at and fix.marked_at and edited_at > fix.marked_at
    fix.fixed_at = edited_at if was_the_fix else utc_now()
    fix.marked_at = fix.assignee = None
    _audit(actor, Action.SOURCE_FIXED, source)


def _fix_of(project: Project, source: Source) -> SourceFix:
    fix = source.fix or SourceFix(project_id=project.id, tag=source.tag)
    db.session.add(fix)
    return fix


def _audit(actor: Actor, action: Action, source: Source, **details: str | None) -> None:
    """A cited name may be personal, so the log has only the document's id, or else the tag."""
    subject = source.document.external_id if source.document else str(source.tag)
    audit.record(actor, action, subject, **details)
