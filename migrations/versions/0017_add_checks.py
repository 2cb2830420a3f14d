"""Add regression checks: saved bots, runs, their cases and people's verdicts"""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
CHOICE = sa.String(40)


def link(name: str, table: str, ondelete: str = "CASCADE", **options: bool) -> sa.Column[int]:
    return sa.Column(name, ROW_ID, sa.ForeignKey(f"{table}.id", ondelete=ondelete), **options)


def required(kind: sa.types.TypeEngine, *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def optional(kind: sa.types.TypeEngine, *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind) for name in names]


def index_where(table: str, name: str, columns: list[str], condition: str) -> None:
    where = sa.text(condition)
    op.create_index(
        f"ix_{table}_{name}", table, columns, sqlite_where=where, postgresql_where=where
    )


def upgrade() -> None:
    op.create_table(
        "check_bots",
        sa.Column("id", ROW_ID, primary_key=True),
        link("project_id", "projects", nullable=False),
        *required(sa.Text(), "public_id", "name", "url"),
        *optional(sa.Text(), "encrypted_key", "key_header", "model", "body", "answer_path"),
        *required(sa.Integer(), "concurrency", "timeout", "phrasings"),
        *optional(sa.Integer(), "example_limit", "every_hours"),
        *optional(sa.DateTime(), "next_run_at"),
        *optional(sa.Text(), "agent_id", "schedule_error"),
        sa.UniqueConstraint("project_id", "name"),
    )
    op.create_table(
        "check_runs",
        sa.Column("id", ROW_ID, primary_key=True),
        link("project_id", "projects", nullable=False),
        link("bot_id", "check_bots", "SET NULL"),
        *required(sa.Text(), "public_id", "name", "started_by"),
        *optional(sa.Text(), "agent_id", "model", "baseline_id"),
        *required(sa.DateTime(), "created_at", "active_at"),
        *optional(sa.DateTime(), "finished_at", "leased_until"),
        *optional(CHOICE, "ending"),
        *required(sa.Integer(), "judge_failures"),
        sa.UniqueConstraint("project_id", "public_id"),
        sa.Index("ix_check_runs_project_id_name_id", "project_id", "name", "id"),
        sqlite_autoincrement=True,
    )
    index_where("check_runs", "running", ["active_at"], "finished_at IS NULL")
    op.create_table(
        "check_cases",
        sa.Column("id", ROW_ID, primary_key=True),
        link("run_id", "check_runs", nullable=False),
        link("example_id", "golden_examples", "SET NULL", index=True),
        *required(sa.Text(), "public_id", "key", "example_public_id"),
        *required(sa.Integer(), "example_version"),
        *required(sa.Boolean(), "asked", "erased"),
        *optional(sa.DateTime(), "judging_until"),
        *optional(CHOICE, "verdict", "judged_by", "person_verdict", "baseline_verdict"),
        *optional(sa.Text(), "person", "reason"),
        *required(sa.Text(), "question", "approved_answer"),
        *required(sa.JSON(), "disliked_answers", "must_include", "must_not_include"),
        *optional(sa.Text(), "answer"),
        sa.UniqueConstraint("run_id", "key"),
        sqlite_autoincrement=True,
    )
    index_where("check_cases", "undecided", ["run_id", "id"], "verdict IS NULL")
    for column in ("judging_until", "person_verdict"):
        index_where("check_cases", column, [column], f"{column} IS NOT NULL")
    op.create_table(
        "check_quoted_messages",
        link("case_id", "check_cases", primary_key=True),
        link("message_id", "messages", primary_key=True, index=True),
    )
    op.create_table(
        "check_remembered_verdicts",
        link("example_id", "golden_examples", primary_key=True),
        sa.Column("example_version", sa.Integer(), primary_key=True),
        sa.Column("answer_digest", sa.Text(), primary_key=True),
        *required(CHOICE, "verdict"),
        *required(sa.Text(), "person"),
    )


def downgrade() -> None:
    for table in ("remembered_verdicts", "quoted_messages", "cases", "runs", "bots"):
        op.drop_table(f"check_{table}")
