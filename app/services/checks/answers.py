"""Taking the bot's answers, with the verdicts that need no model."""

from collections.abc import Sequence
from typing import Self

import sqlalchemy as sa
from pydantic import BaseModel, Field, model_validator

from app.config import settings
from app.database import bulk
from app.errors import Conflict, Invalid
from app.lib import text
from app.lib.limits import Id, Text
from app.models.base import db
from app.models.checks import CheckCase, CheckRun, Ending, Judge, Verdict
from app.models.projects import Project
from app.services.checks import people, rules, runs
from app.services.checks.rules import Finding

MAX_REASON = 500
NO_MODEL = "No rule decides it, and no model is set up"


class Answer(BaseModel):
    case_id: Id
    answer: Text | None = None
    error: Text | None = Field(None, description="Why there is no answer.")

    @model_validator(mode="after")
    def _one_of_the_two(self) -> Self:
        if (self.answer is None) == (self.error is None):
            raise ValueError("needs either answer or error")
        return self


def record(project: Project, run: CheckRun, answers: Sequence[Answer]) -> None:
    """All or nothing. Sending an answer again changes nothing, so a client may retry."""
    if run.ending in (Ending.CANCELLED, Ending.ABANDONED):
        raise Conflict(f"The run was {run.ending}")
    named = bulk.any_of(CheckCase.public_id, (given.case_id for given in answers))
    found = db.session.scalars(sa.select(CheckCase).where(CheckCase.run_id == run.id, named))
    cases = {case.public_id: case for case in found}
    fresh = []
    for position, given in enumerate(answers):
        case = cases.get(given.case_id)
        if case is None:
            raise Invalid(f"answers.{position}.case_id: this run has no such case")
        if case.verdict is None and case.answer is None:
            _take(case, given)
            fresh.append(case)
        elif case.answer != given.answer and not case.erased:
            raise Conflict(f"answers.{position}: this case already has another answer")
    people.recall(fresh)
    for case in fresh:
        if case.verdict is None and case.person_verdict:
            decide(case, Finding(Verdict.UNSURE, "No rule decides it"), Judge.RULE)
        elif case.verdict is None and settings().llm_model is None:
            decide(case, Finding(Verdict.UNSURE, NO_MODEL), Judge.RULE)
    if fresh:
        runs.note_progress(project, run)


def _take(case: CheckCase, given: Answer) -> None:
    case.answer = given.answer
    if given.answer is None:
        cause = text.none_if_blank(given.error) or "The bot gave no answer"
        decide(case, Finding(Verdict.ERROR, cause), Judge.RULE)
    elif finding := rules.apply(case, given.answer):
        decide(case, finding, Judge.RULE)


def decide(case: CheckCase, finding: Finding, judge: Judge) -> None:
    case.verdict, case.judged_by = finding.verdict, judge
    case.reason = text.shorten(text.clean(finding.reason), MAX_REASON)
