"""A run as the API gives it, and as the command reads it."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, Field

from app.models.checks import CheckCase, CheckRun, Ending, Judge, Verdict
from app.services.checks import results
from app.services.checks.results import Counts

NO_CASES = "The library has no active, human-approved example to check"


class CaseReport(BaseModel):
    id: str
    example_id: str
    question: str
    approved_answer: str
    answer: str | None
    verdict: Verdict | None = Field(description="Null while it waits for the bot or the model.")
    judged_by: Judge | None
    reason: str | None
    regression: bool

    @classmethod
    def of(cls, case: CheckCase) -> Self:
        return cls(
            id=case.public_id,
            example_id=case.example_public_id,
            question=case.question,
            approved_answer=case.approved_answer,
            answer=case.answer,
            verdict=case.final_verdict,
            judged_by=case.final_judge,
            reason=case.final_reason,
            regression=case.is_regression,
        )


class RunSummary(Counts):
    id: str
    name: str
    state: Literal["running", "finished"]
    ending: Ending | None = Field(description="How it finished. `empty` had no cases.")
    agent_id: str | None
    model: str | None
    baseline_id: str | None = Field(description="The last complete run of its name before it.")
    created_at: datetime
    finished_at: datetime | None

    @classmethod
    def of(cls, run: CheckRun, counts: Counts) -> Self:
        copied = "name", "ending", "agent_id", "model", "baseline_id", "created_at", "finished_at"
        return cls(
            id=run.public_id,
            state="running" if run.is_running else "finished",
            **{name: getattr(run, name) for name in copied},
            **dict(counts),
        )


class RunReport(RunSummary):
    cases: list[CaseReport] = Field(default_factory=list)


def summary(run: CheckRun) -> RunSummary:
    return RunSummary.of(run, results.counts_of(run))


def in_full(run: CheckRun) -> RunReport:
    report = RunReport.of(run, results.counts_of(run))
    report.cases = list(map(CaseReport.of, results.cases(run)))
    return report
