"""Suggestions made ahead of the reviewer, under each project's daily cap."""

from collections.abc import Sequence
from datetime import UTC, timedelta

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.lib import times
from app.models.base import db, utc_now
from app.models.chats import Message, TextState
from app.models.feedback import COUNTED_DISLIKE, NEEDS_AN_ANSWER, Feedback, Origin, Status
from app.models.projects import Project
from app.models.suggestions import Suggestion
from app.services.projects import projects
from app.services.projects.permissions import Actor
from app.services.suggestions import queue as suggestion_queue

# Votes that the cap held over are prepared on later days, until they are this old.
_WINDOW = timedelta(days=7)


def configure(actor: Actor, enabled: bool, daily_cap: int) -> None:
    since = (actor.project.prepare_suggestions_since or utc_now()) if enabled else None
    projects.change_settings(actor, prepare_suggestions_since=since, suggestion_daily_cap=daily_cap)


def interested_projects() -> Sequence[Project]:
    wants = Project.auto_approve_negative | Project.prepare_suggestions_since.is_not(None)
    return db.session.scalars(sa.select(Project).where(wants)).all()


def made_today(project: Project) -> int:
    """The day is UTC's."""
    today = Suggestion.created_at >= times.start_of(utc_now().date(), UTC)
    query = sa.select(sa.func.count(Suggestion.id)).filter_by(project_id=project.id, automatic=True)
    return db.session.execute(query.where(today)).scalar_one()


def candidates(project: Project) -> list[int]:
    """One new negative vote for each answer that has no suggestion, as far as the cap allows."""
    room = project.suggestion_daily_cap - made_today(project)
    if room <= 0:
        return []
    wanted = NEEDS_AN_ANSWER
    if since := project.prepare_suggestions_since:
        wanted |= (Feedback.status == Status.PENDING) & (Feedback.updated_at >= since)
    sibling = aliased(Feedback)
    has_one = sa.exists().where(
        sibling.message_id == Feedback.message_id, Suggestion.feedback_id == sibling.id
    )
    query = sa.select(sa.func.min(Feedback.id)).where(
        Feedback.project_id == project.id,
        Feedback.status.in_((Status.PENDING, Status.AUTO_APPROVED)),
        Feedback.created_at >= utc_now() - _WINDOW,
        COUNTED_DISLIKE,
        Feedback.origin != Origin.IMPORT,
        Feedback.message.has(Message.text_state == TextState.RECORDED),
        wanted,
        ~has_one,
    )
    oldest_first = query.group_by(Feedback.message_id).order_by(sa.func.min(Feedback.id))
    return list(db.session.scalars(oldest_first.limit(room)))


def queue_due(project: Project) -> None:
    model = suggestion_queue.model_name()
    db.session.add_all(
        Suggestion(project_id=project.id, feedback_id=vote_id, automatic=True, model=model)
        for vote_id in candidates(project)
    )
