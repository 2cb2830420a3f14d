"""Asking for suggestions, and the order and number in which they run."""

from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from app.config import settings
from app.database import leases
from app.database.leases import Lease
from app.errors import Busy, Invalid, NotFound, Unavailable
from app.lib import text
from app.models.base import Condition, db, utc_now
from app.models.checks import IS_UNDECIDED, CheckCase
from app.models.feedback import Feedback
from app.models.projects import Project
from app.models.suggestions import Progress, Suggestion
from app.models.todos import Task
from app.services.projects.permissions import Actor

_RETRY_AFTER_SECONDS = 5
OPEN = Suggestion.progress.in_((Progress.QUEUED, Progress.RUNNING))
_OWN = Suggestion.feedback_id == sa.bindparam("vote")
_SIBLINGS = sa.select(Feedback.id).filter_by(message_id=sa.bindparam("message"))
_LATEST = (
    sa.select(Suggestion)
    .where(_OWN | (Suggestion.automatic & Suggestion.feedback_id.in_(_SIBLINGS)))
    .order_by(_OWN.desc(), Suggestion.id.desc())
    .limit(1)
)


class NoModel(Unavailable):
    def __init__(self) -> None:
        super().__init__("No model is set up. Set GOLDLOOP_LLM_MODEL and restart Goldloop")


def model_name() -> str:
    if (model := settings().llm_model) is None:
        raise NoModel
    return model


def timeout_message() -> str:
    return f"Timeout after {settings().llm_timeout:g} seconds"


def _new_deadline() -> datetime:
    return utc_now() + timedelta(seconds=settings().llm_timeout)


def _count(*conditions: Condition) -> int:
    return db.session.execute(
        sa.select(sa.func.count(Suggestion.id)).where(*conditions)
    ).scalar_one()


def ask(actor: Actor, vote: Feedback, instruction: str | None = None) -> Suggestion:
    """Its deadline starts now, and so includes any wait for a free place."""
    model = model_name()
    if vote.message and not text.none_if_blank(vote.message.question):
        raise Invalid("The text of this message has not been recorded yet")
    suggestion = Suggestion(
        project_id=vote.project_id,
        feedback=vote,
        requested_by_id=actor.user.id if actor.user else None,
        instruction=text.none_if_blank(instruction),
        model=model,
        deadline=_new_deadline(),
    )
    db.session.add(suggestion)
    db.session.flush()
    return suggestion


def refuse_if_full() -> None:
    """For a caller that holds a connection open while it waits. Needs the server-wide lock."""
    limit = settings().llm_concurrency
    if _count(OPEN, ~Suggestion.automatic, Suggestion.deadline > utc_now()) >= limit:
        raise Busy(
            f"{text.plural(limit, 'suggestion')} already under way. Try again shortly",
            _RETRY_AFTER_SECONDS,
        )


def get(project: Project, public_id: str) -> Suggestion:
    query = sa.select(Suggestion).filter_by(project_id=project.id, public_id=public_id)
    suggestion = db.session.scalar(query.execution_options(populate_existing=True))
    if suggestion is None:
        raise NotFound("Suggestion not found")
    return suggestion


def latest_for(vote: Feedback) -> Suggestion | None:
    """The vote's own, else one that was prepared for another vote on the same answer."""
    return db.session.scalar(_LATEST, {"vote": vote.id, "message": vote.message_id})


def any_queued() -> bool:
    return _count(Suggestion.progress == Progress.QUEUED) > 0


def a_reviewer_waits() -> bool:
    return _count(Suggestion.progress == Progress.QUEUED, ~Suggestion.automatic) > 0


def places_judging() -> int:
    judging = leases.is_taken(Task.JUDGE_CASE, CheckCase.id), IS_UNDECIDED
    return db.session.scalar(sa.select(sa.func.count(CheckCase.id)).where(*judging)) or 0


def places_taken() -> int:
    """Suggestions and the judging of checks share the cap on model calls."""
    return _count(Suggestion.progress == Progress.RUNNING) + places_judging()


def claim_next() -> tuple[Suggestion, Lease] | None:
    """Start the next one if a place is free. Needs the server-wide lock.

    Prepared ones wait behind those that people ask for, and take at most half of the places.
    """
    fail_overdue()
    limit, running = settings().llm_concurrency, Suggestion.progress == Progress.RUNNING
    if places_taken() >= limit:
        return None
    query = sa.select(Suggestion).filter_by(progress=Progress.QUEUED)
    if _count(running, Suggestion.automatic.is_(True)) >= max(1, limit // 2):
        query = query.filter_by(automatic=False)
    ordered = query.order_by(Suggestion.automatic, Suggestion.id).limit(1).with_for_update()
    suggestion = db.session.scalar(ordered)
    if suggestion is None:
        return None
    suggestion.progress = Progress.RUNNING
    suggestion.deadline = suggestion.deadline or _new_deadline()
    return suggestion, leases.claim(Task.WRITE_SUGGESTION, suggestion.project_id, suggestion.id)


def _change_open(which: Condition, **values: Any) -> bool:
    change = sa.update(Suggestion).where(OPEN, which).values(**values).returning(Suggestion.id)
    return bool(db.session.scalars(change).all())


def report(suggestion_id: int, **values: Any) -> bool:
    """False once the suggestion has been cancelled, timed out or deleted."""
    return _change_open(Suggestion.id == suggestion_id, **values)


def cancel_earlier(actor: Actor, vote: Feedback) -> None:
    """A reviewer who asks again no longer wants their own last one, or a prepared one."""
    theirs = Suggestion.requested_by_id == (actor.user.id if actor.user else 0)
    earlier = (Suggestion.feedback_id == vote.id) & (theirs | Suggestion.automatic)
    _change_open(earlier, progress=Progress.CANCELLED)


def cancel(suggestion: Suggestion) -> None:
    _change_open(Suggestion.id == suggestion.id, progress=Progress.CANCELLED)


def _overdue() -> dict[str, Condition]:
    late = Suggestion.deadline <= utc_now()
    has_a_worker = leases.is_taken(Task.WRITE_SUGGESTION, Suggestion.id)
    lost = (Suggestion.progress == Progress.RUNNING) & ~has_a_worker
    return {timeout_message(): late, "The job worker stopped while it was writing": lost}


def any_overdue() -> bool:
    return _count(OPEN, sa.or_(*_overdue().values())) > 0


def fail_overdue() -> None:
    for cause, condition in _overdue().items():
        _change_open(condition, progress=Progress.FAILED, error=cause)
