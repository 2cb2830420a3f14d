"""The work that waits for a job worker, and which of it a worker has in hand."""

from datetime import datetime
from enum import StrEnum

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import DERIVED, Base, RowId


class Task(StrEnum):
    """What is to be done. Each says what its `subject` is."""

    # An answer's id. Its words and sources are not indexed yet.
    INDEX_ANSWER = "index_answer"
    # An answer's id. It has no topic yet, and those with a vote go first.
    GROUP_RATED_ANSWER = "group_rated_answer"
    GROUP_ANSWER = "group_answer"
    # A day's number. Its stored counts are out of date.
    COUNT_DAY = "count_day"

    # A person has asked for these now. Their subject is always 0.
    APPLY_RETENTION = "apply_retention"
    CHECK_COVERAGE = "check_coverage"
    CHECK_CONNECTION = "check_connection"

    # These are listed only while a worker has claimed them. The subject is the id of:
    ASK_BOT = "ask_bot"  # a check run
    JUDGE_CASE = "judge_case"  # one of its cases
    WRITE_SUGGESTION = "write_suggestion"  # a suggestion
    ASK_MODEL = "ask_model"  # a request to the model
    RUN_IMPORT = "run_import"  # an import
    SEND_WEBHOOK = "send_webhook"  # a webhook
    SYNC_OPEN_WEBUI = "sync_open_webui"  # the project


CLAIMED = (
    Task.ASK_BOT,
    Task.JUDGE_CASE,
    Task.WRITE_SUGGESTION,
    Task.ASK_MODEL,
    Task.RUN_IMPORT,
    Task.SEND_WEBHOOK,
    Task.SYNC_OPEN_WEBUI,
)


class Todo(Base):
    __tablename__ = "todos"
    __table_args__ = DERIVED

    task: Mapped[Task] = mapped_column(primary_key=True)
    project_id: Mapped[int] = mapped_column(RowId, primary_key=True)
    subject: Mapped[int] = mapped_column(sa.BigInteger, primary_key=True)
    # Both are set while a worker has it in hand. See `database.leases`.
    lease: Mapped[str | None]
    leased_until: Mapped[datetime | None]
