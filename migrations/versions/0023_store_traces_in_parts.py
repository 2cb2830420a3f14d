"""Store a trace's parts as rows, mark guessed answers, and put scores on scales"""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0023"
down_revision = "0022"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TRACES = sa.table(
    "traces",
    *map(sa.column, ("id", "project_id", "has_root", "size", "read_size", "due_at")),
    *(sa.column(name, sa.JSON()) for name in ("parts", "answer_ids", "answers")),
)
INPUT = {"question": "question", "arguments": "candidates", "history": "history"}
OUTPUT = {"answer": "answer", "returned": "candidates"}


def new_columns() -> list[tuple[str, sa.Column[Any]]]:
    def required(name: str, kind: Any, default: Any) -> sa.Column[Any]:
        return sa.Column(name, kind, nullable=False, server_default=default)

    return [
        ("messages", required("inferred", sa.Boolean(), sa.false())),
        ("projects", sa.Column("environments", sa.JSON())),
        ("score_names", required("scale", sa.Integer(), "1")),
        ("score_names", required("is_scale_set", sa.Boolean(), sa.false())),
        ("score_names", required("browser_scale", sa.Integer(), "1")),
        ("trace_scores", sa.Column("value", sa.Double())),
        ("traces", required("has_root", sa.Boolean(), sa.false())),
        ("traces", required("size", sa.BigInteger(), "0")),
        ("traces", required("read_size", sa.BigInteger(), "0")),
        ("traces", sa.Column("tool_call_id", sa.Text())),
        ("traces", required("answers", sa.JSON(), "{}")),
    ]


def partial_index(name: str, table: str, columns: list[str], where: str) -> None:
    only = sa.text(where)
    op.create_index(f"ix_{table}_{name}", table, columns, sqlite_where=only, postgresql_where=only)


def upgrade() -> None:
    for table, column in new_columns():
        op.add_column(table, column)
    partial_index("inferred", "messages", ["project_id", "created_at"], "inferred")
    partial_index("tool_call_id", "traces", ["tool_call_id"], "tool_call_id IS NOT NULL")
    trace = sa.ForeignKey("traces.id", ondelete="CASCADE")
    parts = op.create_table(
        "trace_parts",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("trace_id", ROW_ID, trace, nullable=False, index=True),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("spans", sa.Text(), nullable=False),
    )
    for row_id in op.get_bind().scalars(sa.select(TRACES.c.id)).all():
        move_parts(row_id, parts)
    op.drop_column("traces", "parts")
    op.drop_column("traces", "answer_ids")
    # Until now a like was a 1, which on a scale of stars is the worst value.
    op.execute(
        "UPDATE trace_scores SET value = CASE feedback_type WHEN 'positive' THEN 1 ELSE 0 END "
        "WHERE feedback_type IS NOT NULL"
    )


def move_parts(row_id: int, parts: sa.Table) -> None:
    connection = op.get_bind()
    trace = connection.execute(TRACES.select().where(TRACES.c.id == row_id)).one()
    spans = [new_shape(span) for span in with_one_record(trace.parts)]
    as_json = json.dumps(spans, ensure_ascii=False)
    connection.execute(parts.insert(), {"trace_id": row_id, "size": len(as_json), "spans": as_json})
    columns = {
        "has_root": any(span.get("is_root") for span in spans),
        "size": len(as_json),
        "read_size": 0 if trace.due_at else len(as_json),
        "answers": known_answers(trace, spans),
    }
    connection.execute(TRACES.update().where(TRACES.c.id == row_id).values(columns))


def with_one_record(parts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Merges the updates of the trace's own record, as they were when its answers were read."""
    record: dict[str, Any] = {}
    for part in sorted(parts, key=lambda each: each.get("sent_at", 0)):
        if part.get("kind") == "trace":
            record |= part | {"metadata": record.get("metadata", {}) | part.get("metadata", {})}
    return [part for part in parts if part.get("kind") != "trace"] + ([record] if record else [])


def new_shape(old: dict[str, Any]) -> dict[str, Any]:
    span = {name: value for name, value in old.items() if name not in INPUT | OUTPUT}
    if "arguments" in old:
        old = {name: value for name, value in old.items() if name != "question"}
    for side, names in (("input", INPUT), ("output", OUTPUT)):
        if found := {new: old[name] for name, new in names.items() if name in old}:
            span[side] = found
    if old.get("metadata", {}).get("goldloop_check"):
        span["skip"] = "It is a check, which adds nothing to the stats"
    return span


def known_answers(trace: Any, spans: list[dict[str, Any]]) -> dict[str, Any]:
    """Names each answer by the span that wrote it, so that it keeps its id when more parts come."""
    stored = sa.text(
        "SELECT answer FROM messages WHERE project_id = :project AND external_id = :id"
    )
    calls_first = sorted(spans, key=lambda s: (s.get("kind") != "model", s.get("sent_at", 0)))
    known: dict[str, Any] = {}
    for name in trace.answer_ids:
        answer = op.get_bind().scalar(stored, {"project": trace.project_id, "id": name})
        for span in calls_first:
            if span["span_id"] not in known and span.get("output", {}).get("answer", "") == answer:
                known[span["span_id"]] = {
                    "id": name,
                    "digest": "",
                    "is_own": False,
                    "is_named": False,
                }
                break
    return known


def downgrade() -> None:
    op.drop_table("trace_parts")
    op.execute("DELETE FROM traces")
    op.drop_index("ix_messages_inferred", "messages")
    op.drop_index("ix_traces_tool_call_id", "traces")
    for name in ("parts", "answer_ids"):
        op.add_column("traces", sa.Column(name, sa.JSON(), nullable=False, server_default="[]"))
    for table, column in new_columns():
        op.drop_column(table, column.name)
