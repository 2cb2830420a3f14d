from datetime import datetime
from enum import StrEnum

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import (
    Base,
    PrimaryKey,
    PublicId,
    Timestamp,
    belongs_to,
    partial_index,
    refers_to,
    sparse_index,
)

# SQLite uses a partial index only for a query that repeats its condition word for word.
RUNNING = "finished_at IS NULL"
UNDECIDED = "verdict IS NULL"


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    UNSURE = "unsure"
    ERROR = "error"


class Judge(StrEnum):
    RULE = "rule"
    MODEL = "model"
    PERSON = "person"


class Ending(StrEnum):
    COMPLETE = "complete"
    EMPTY = "empty"
    CANCELLED = "cancelled"
    ABANDONED = "abandoned"


class SavedBot(Base):
    """A bot that the worker asks, on request or on a schedule."""

    __tablename__ = "check_bots"
    __table_args__ = (sa.UniqueConstraint("project_id", "name"),)

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    public_id: Mapped[PublicId]
    name: Mapped[str]
    url: Mapped[str]
    encrypted_key: Mapped[str | None]
    key_header: Mapped[str | None]
    model: Mapped[str | None]
    body: Mapped[str | None]
    answer_path: Mapped[str | None]
    concurrency: Mapped[int]
    timeout: Mapped[int]
    agent_id: Mapped[str | None]
    example_limit: Mapped[int | None]
    phrasings: Mapped[int]
    every_hours: Mapped[int | None]
    next_run_at: Mapped[datetime | None]
    # Why the last scheduled run could not start.
    schedule_error: Mapped[str | None]


class CheckRun(Base):
    __tablename__ = "check_runs"
    __table_args__ = (
        sa.UniqueConstraint("project_id", "public_id"),
        sa.Index(None, "project_id", "name", "id"),
        partial_index("ix_check_runs_running", "active_at", where=RUNNING),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    public_id: Mapped[PublicId]
    name: Mapped[str]
    agent_id: Mapped[str | None]
    model: Mapped[str | None]
    # Null when a client of the API asks the bot.
    bot_id: Mapped[int | None] = refers_to("check_bots")
    # The run that regressions are counted against. It may have been deleted since.
    baseline_id: Mapped[str | None]
    started_by: Mapped[str]
    created_at: Mapped[Timestamp]
    # When a case last got its answer or its verdict.
    active_at: Mapped[Timestamp]
    finished_at: Mapped[datetime | None]
    ending: Mapped[Ending | None]
    # How many calls to the judge have failed in a row.
    judge_failures: Mapped[int] = mapped_column(default=0)

    @property
    def is_running(self) -> bool:
        return self.finished_at is None


class CheckCase(Base):
    """One question of a run, with a copy of its example as it was when the run began."""

    __tablename__ = "check_cases"
    __table_args__ = (
        sa.UniqueConstraint("run_id", "key"),
        sa.Index(None, "example_id"),
        partial_index("ix_check_cases_undecided", "run_id", "id", where=UNDECIDED),
        sparse_index("check_cases", "person_verdict"),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[PrimaryKey]
    run_id: Mapped[int] = belongs_to("check_runs")
    public_id: Mapped[PublicId]
    # Equal for the cases of different runs that ask the same phrasing of the same example.
    key: Mapped[str]
    example_id: Mapped[int | None] = refers_to("golden_examples")
    example_public_id: Mapped[str]
    example_version: Mapped[int]
    # The worker has sent the question, and must not send it again.
    asked: Mapped[bool] = mapped_column(default=False)
    # What a rule or the model found. A person's verdict stands beside it, and wins.
    verdict: Mapped[Verdict | None]
    judged_by: Mapped[Judge | None]
    person_verdict: Mapped[Verdict | None]
    person: Mapped[str | None]
    baseline_verdict: Mapped[Verdict | None]
    # Erasure or retention has emptied its texts.
    erased: Mapped[bool] = mapped_column(default=False)

    reason: Mapped[str | None]
    question: Mapped[str]
    approved_answer: Mapped[str]
    disliked_answers: Mapped[list[str]]
    must_include: Mapped[list[str]]
    must_not_include: Mapped[list[str]]
    answer: Mapped[str | None]

    @property
    def final_verdict(self) -> Verdict | None:
        return self.person_verdict or self.verdict

    @property
    def final_judge(self) -> Judge | None:
        return Judge.PERSON if self.person_verdict else self.judged_by

    @property
    def final_reason(self) -> str | None:
        return f"Judged by {self.person}" if self.person_verdict else self.reason

    @property
    def is_regression(self) -> bool:
        return (self.baseline_verdict, self.final_verdict) == (Verdict.PASS, Verdict.FAIL)


class QuotedMessage(Base):
    """A message whose text a case has copied, so that erasure and retention find the case."""

    __tablename__ = "check_quoted_messages"

    case_id: Mapped[int] = belongs_to("check_cases", primary_key=True)
    message_id: Mapped[int] = belongs_to("messages", primary_key=True, index=True)


class RememberedVerdict(Base):
    """A person's verdict on one answer to one version of an example."""

    __tablename__ = "check_remembered_verdicts"

    example_id: Mapped[int] = belongs_to("golden_examples", primary_key=True)
    example_version: Mapped[int] = mapped_column(primary_key=True)
    answer_digest: Mapped[str] = mapped_column(primary_key=True)
    verdict: Mapped[Verdict]
    person: Mapped[str]


IS_RUNNING = CheckRun.finished_at.is_(None)
IS_UNDECIDED = CheckCase.verdict.is_(None)
FINAL_VERDICT = sa.func.coalesce(CheckCase.person_verdict, CheckCase.verdict)
