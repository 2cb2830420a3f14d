"""The questions that the worker has yet to put to saved bots. Each is sent at most once."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.database import bulk, leases
from app.database.leases import Lease
from app.models.base import Condition, db
from app.models.checks import IS_RUNNING, IS_UNDECIDED, CheckCase, CheckRun, Verdict
from app.models.projects import Project
from app.models.todos import Task
from app.services.checks import runs

_UNANSWERED = IS_UNDECIDED & CheckCase.answer.is_(None)


def unattended(*conditions: Condition) -> Sequence[CheckRun]:
    """The runs that have questions left, and no worker."""
    query = sa.select(CheckRun).where(
        IS_RUNNING,
        CheckRun.bot_id.is_not(None),
        ~leases.is_taken(Task.ASK_BOT, CheckRun.id),
        sa.exists().where(CheckCase.run_id == CheckRun.id, _UNANSWERED),
        *conditions,
    )
    return db.session.scalars(query.order_by(CheckRun.id)).all()


def take_over(project: Project, run_id: int) -> Lease | None:
    """Claims the run, unless it has ended or has a worker.

    The questions that a stopped worker had sent are errors, since the bot may have acted.
    """
    for run in unattended(CheckRun.id == run_id):
        lost = (CheckCase.run_id == run.id) & _UNANSWERED & CheckCase.asked
        runs.decide_the_rest(lost, Verdict.ERROR, "The job worker stopped before the answer came")
        runs.note_progress(project, run)
        if run.is_running:
            return leases.claim(Task.ASK_BOT, project.id, run.id)
    return None


def give_up(project: Project, run: CheckRun, reason: str) -> None:
    runs.decide_the_rest((CheckCase.run_id == run.id) & _UNANSWERED, Verdict.ERROR, reason)
    runs.note_progress(project, run)


def held(lease: Lease) -> CheckRun | None:
    """The run, unless it has ended or another worker has taken it over."""
    running = sa.select(CheckRun).where(CheckRun.id == lease.subject, IS_RUNNING)
    return db.session.scalar(running) if leases.renew(lease) else None


def is_waiting_to_start(run: CheckRun) -> bool:
    asked = sa.exists().where(CheckCase.run_id == run.id, CheckCase.asked)
    return run.bot_id is not None and not db.session.scalar(sa.select(asked))


def claim(run: CheckRun, count: int) -> list[tuple[str, str]]:
    """The ids and questions of the next cases, which count as asked from now on."""
    query = sa.select(CheckCase.id, CheckCase.public_id, CheckCase.question).where(
        CheckCase.run_id == run.id, _UNANSWERED, ~CheckCase.asked
    )
    rows = bulk.fetch(query.order_by(CheckCase.id).limit(count))
    if rows:
        bulk.update_alike(CheckCase, [row.id for row in rows], {"asked": True})
    return [(row.public_id, row.question) for row in rows]
