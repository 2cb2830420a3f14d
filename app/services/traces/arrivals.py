"""What has come in lately, for the Connect page."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.models.base import db
from app.models.chats import IS_INFERRED, Message, TextState
from app.models.feedback import Feedback
from app.models.projects import Project
from app.models.traces import StoredScore, Trace

_SHOWN = 8


def any_yet(project: Project) -> bool:
    stored = (sa.exists().where(model.project_id == project.id) for model in (Message, Feedback))
    return bool(db.session.scalar(sa.select(sa.or_(*stored))))


def answers(project: Project) -> Sequence[Message]:
    """Through any door."""
    query = sa.select(Message).filter_by(project_id=project.id)
    with_text = query.where(Message.text_state != TextState.PLACEHOLDER)
    return db.session.scalars(with_text.order_by(Message.created_at.desc()).limit(_SHOWN)).all()


def guesses(project: Project) -> tuple[int, Sequence[Message]]:
    """Returns how many answers are guesses, and the latest of them."""
    query = sa.select(Message).filter_by(project_id=project.id).where(IS_INFERRED)
    count = db.session.scalar(query.with_only_columns(sa.func.count(Message.id))) or 0
    return count, db.session.scalars(query.order_by(Message.created_at.desc()).limit(3)).all()


def skipped_traces(project: Project) -> Sequence[sa.Row[str, str, int, object]]:
    """Of the latest thousand, a row for each protocol and reason, with its count and last time."""
    query = sa.select(Trace.protocol, Trace.skipped, Trace.received_at).filter_by(
        project_id=project.id
    )
    latest = query.order_by(Trace.received_at.desc()).limit(1000).subquery().c
    last = sa.func.max(latest.received_at).label("received_at")
    reasons = sa.select(latest.protocol, latest.skipped, sa.func.count().label("traces"), last)
    grouped = reasons.where(latest.skipped.is_not(None)).group_by(latest.protocol, latest.skipped)
    return db.session.execute(grouped.order_by(last.desc()).limit(_SHOWN)).all()


def scores(project: Project) -> Sequence[StoredScore]:
    query = sa.select(StoredScore).filter_by(project_id=project.id).where(StoredScore.name != "")
    return db.session.scalars(query.order_by(StoredScore.received_at.desc()).limit(_SHOWN)).all()
