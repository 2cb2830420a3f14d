"""The questions that the worker has yet to put to saved bots. Each is sent at most once."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition, db, utc_now
from app.models.checks import IS_RUNNING, IS_UNDECIDED, CheckCase, CheckRun, Verdict
from app.models.projects import Project
from app.services.checks import runs

LEASE = timedelta(seconds=15)
_UNANSWERED = IS_UNDECIDED & CheckCase.answer.is_(None)


def unattended(*conditions: Condition) -> Sequence[CheckRun]:
    """The runs that have questions left, and no worker."""
    query = sa.select(CheckRun).where(
        IS_RUNNING,
        CheckRun.bot_id.is_not(None),
        CheckRun.leased_until.is_(None) | (CheckRun.leased_until < utc_now()),
        sa.exists().where(CheckCase.run_id == CheckRun.id, _UNANSWERED),
        *conditions,
    )
    return db.session.scalars(query.order_by(CheckRun.id)).all()


def take_over(project: Project, run_id: int) -> CheckRun | None:
    """The questions that a stopped worker had sent are errors, since the bot may have acted."""
    for run in unattended(CheckRun.id == run_id):
        lost = (CheckCase.run_id == run.id) & _UNANSWERED & CheckCase.asked
        runs.decide_the_rest(lost, Verdict.ERROR, "The job worker stopped before the answer came")
        runs.note_progress(project, run)
        if run.is_running:
            renew(run)
            return run
    return None


def give_up(project: Project, run: CheckRun, reason: str) -> None:
    runs.decide_the_rest((CheckCase.run_id == run.id) & _UNANSWERED, Verdict.ERROR, reason)
    runs.note_progress(project, run)


def held(run_id: int, lease: datetime | None) -> CheckRun | None:
    """The run, unless it has ended or another worker has taken it over."""
    ours = sa.select(CheckRun).filter_by(id=run_id, leased_until=lease)
    return db.session.scalar(ours.where(IS_RUNNING))


def renew(run: CheckRun) -> datetime:
    run.leased_until = utc_now() + LEASE
    return run.leased_until


def claim(run: CheckRun, count: int) -> list[tuple[str, str]]:
    """The ids and questions of the next cases, which count as asked from now on."""
    query = sa.select(CheckCase.id, CheckCase.public_id, CheckCase.question).where(
        CheckCase.run_id == run.id, _UNANSWERED, ~CheckCase.asked
    )
    rows = bulk.fetch(query.order_by(CheckCase.id).limit(count))
    if rows:
        bulk.update_alike(CheckCase, [row.id for row in rows], {"asked": True})
    return [(row.public_id, row.question) for row in rows]
