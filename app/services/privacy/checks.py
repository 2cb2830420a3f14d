"""Checks keep copies of examples and of the answers behind them. Their verdicts stay."""

from collections.abc import Collection
from datetime import datetime

import sqlalchemy as sa

from app.models.base import Condition, db
from app.models.checks import IS_RUNNING, CheckCase, CheckRun, QuotedMessage, Verdict
from app.models.projects import Project
from app.services.checks import runs

_ERASED = "Its text was deleted by erasure or retention"


def forget_examples(project: Project, example_ids: Collection[int]) -> None:
    _blank(project, CheckCase.example_id.in_(example_ids))


def forget_messages(project: Project, message_ids: Collection[int]) -> None:
    quoting = sa.select(QuotedMessage.case_id).where(QuotedMessage.message_id.in_(message_ids))
    _blank(project, CheckCase.id.in_(quoting))


def forget_deleted_examples(project: Project) -> None:
    """Nothing tells any more whose votes were behind them."""
    ours = CheckCase.run_id.in_(sa.select(CheckRun.id).filter_by(project_id=project.id))
    _blank(project, ours & CheckCase.example_id.is_(None))


def _blank(project: Project, which: Condition) -> None:
    runs.decide_the_rest(which, Verdict.ERROR, _ERASED)
    blanked = (
        sa.update(CheckCase)
        .where(which, ~CheckCase.erased)
        .values(erased=True, question="", approved_answer="", answer=None, reason=_ERASED)
        .values(disliked_answers=[], must_include=[], must_not_include=[])
        .returning(CheckCase.run_id)
    )
    if run_ids := set(db.session.scalars(blanked)):
        touched = sa.select(CheckRun).where(CheckRun.id.in_(run_ids), IS_RUNNING)
        for run in db.session.scalars(touched).all():
            runs.note_progress(project, run)


def old_runs(project: Project, before: datetime) -> sa.Select[int]:
    return sa.select(CheckRun.id).where(
        CheckRun.project_id == project.id, CheckRun.created_at < before
    )


def delete_an_old_run(project: Project, before: datetime) -> bool:
    run_id = db.session.scalar(old_runs(project, before).limit(1))
    if run_id:
        runs.delete(run_id)
    return bool(run_id)
