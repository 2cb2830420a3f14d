"""The answers that wait for the model, which share its places with suggestions."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.config import settings
from app.database import leases
from app.database.leases import Lease
from app.models.base import Condition, db
from app.models.checks import (
    IS_RUNNING,
    IS_UNDECIDED,
    CheckCase,
    CheckRun,
    Judge,
    Verdict,
)
from app.models.projects import Project
from app.models.todos import Task
from app.services.checks import answers, runs
from app.services.checks.rules import Finding
from app.services.suggestions import queue as suggestion_queue

# After this many failures in a row, a run stops waiting for the model.
_MAX_FAILURES = 5
_WAITING = IS_UNDECIDED & CheckCase.answer.is_not(None)


def _unclaimed() -> Condition:
    return _WAITING & ~leases.is_taken(Task.JUDGE_CASE, CheckCase.id)


def waiting_runs() -> Sequence[CheckRun]:
    """The run that has waited longest comes first, so that runs take turns."""
    has_work = sa.exists().where(CheckCase.run_id == CheckRun.id, _unclaimed())
    query = sa.select(CheckRun).where(IS_RUNNING, has_work).order_by(CheckRun.active_at)
    return db.session.scalars(query).all()


def free_places() -> int:
    """Judging takes at most half of the places, and none while a reviewer waits for one."""
    if suggestion_queue.a_reviewer_waits():
        return 0
    limit, judging = settings().llm_concurrency, suggestion_queue.places_judging()
    return min(max(1, limit // 2) - judging, limit - suggestion_queue.places_taken())


def claim_next() -> tuple[CheckCase, Lease] | None:
    """Claims the next case if a place is free. Needs the server-wide lock."""
    if free_places() <= 0:
        return None
    for run in waiting_runs():
        unclaimed = sa.select(CheckCase).where(CheckCase.run_id == run.id, _unclaimed())
        if case := db.session.scalar(unclaimed.order_by(CheckCase.id).limit(1)):
            return case, leases.claim(Task.JUDGE_CASE, run.project_id, case.id)
    return None


def is_wanted(case_id: int) -> bool:
    """False once the case has been cancelled, erased or deleted."""
    undecided = sa.select(CheckCase.id).where(CheckCase.id == case_id, IS_UNDECIDED)
    return db.session.scalar(undecided) is not None


def settle(project: Project, case_id: int, finding: Finding, *, model_failed: bool) -> None:
    case = db.session.scalar(sa.select(CheckCase).where(CheckCase.id == case_id, IS_UNDECIDED))
    if case is None:
        return
    run = db.session.get_one(CheckRun, case.run_id)
    answers.decide(case, finding, Judge.MODEL)
    run.judge_failures = run.judge_failures + 1 if model_failed else 0
    if run.judge_failures >= _MAX_FAILURES:
        leave_unsure(project, run, f"Not judged, because the model failed {_MAX_FAILURES} times")
    else:
        runs.note_progress(project, run)


def leave_unsure(project: Project, run: CheckRun, reason: str) -> None:
    runs.decide_the_rest((CheckCase.run_id == run.id) & _unclaimed(), Verdict.UNSURE, reason)
    runs.note_progress(project, run)
