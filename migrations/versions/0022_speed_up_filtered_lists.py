"""Count each answer's votes, and index what the lists filter by"""

import sqlalchemy as sa
from alembic import op

revision = "0022"
down_revision = "0021"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TABLE = "count_answer_votes"
HAS_REASON = "reason IS NOT NULL"
IN_ORDER = "project_id status feedback_type created_at id"
# Each index has a table, a name, columns and perhaps a condition.
REMOVED = [
    ("feedback", "ix_feedback_project_id_status_feedback_type_created_at_id", IN_ORDER, None),
    ("feedback", "ix_feedback_with_reason", "project_id status", HAS_REASON),
    (
        "golden_examples",
        "ix_golden_examples_project_id_approval_updated_at_id",
        "project_id approval updated_at id",
        None,
    ),
]
ADDED = [
    (TABLE, "ix_count_answer_votes_several", "project_id votes message_id", "votes > 1"),
    (
        "feedback",
        "ix_feedback_listed",
        f"{IN_ORDER} message_id agent_id golden_example_id reviewed_at",
        None,
    ),
    (
        "feedback",
        "ix_feedback_with_reason",
        "project_id status feedback_type created_at agent_id",
        HAS_REASON,
    ),
    (
        "feedback",
        "ix_feedback_corrected",
        "project_id golden_example_id reviewed_at id agent_id",
        "status = 'reviewed' AND feedback_type = 'negative' AND golden_example_id IS NOT NULL",
    ),
    (
        "golden_examples",
        "ix_golden_examples_listed",
        "project_id approval state updated_at id",
        None,
    ),
    ("golden_examples", "ix_golden_examples_time_sensitive", "project_id", "time_sensitive"),
]


def on_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def run(statement: str) -> None:
    op.get_bind().exec_driver_sql(statement)


def change_indexes(old: list[tuple], new: list[tuple]) -> None:
    for table, name, *_ in old:
        op.drop_index(name, table)
    for table, name, columns, where in new:
        only = sa.text(where) if where else None
        op.create_index(name, table, columns.split(), sqlite_where=only, postgresql_where=only)


def count(row: str, sign: str, source: str = "") -> str:
    """Counts one trigger row or, with a source, all its rows."""
    votes = f"count(*) FROM {source} AS {row}" if source else "1"
    return (
        f"INSERT INTO {TABLE} (message_id, project_id, votes) "
        f"SELECT {row}.message_id, {row}.project_id, {sign}{votes} "
        f"WHERE {row}.message_id IS NOT NULL {'GROUP BY 1, 2 ' if source else ''}"
        f"ON CONFLICT (message_id) DO UPDATE SET votes = {TABLE}.votes + excluded.votes"
    )


def uncount(row: str, source: str = "") -> str:
    which = f"IN (SELECT message_id FROM {source})" if source else f"= {row}.message_id"
    return f"{count(row, '-', source)}; DELETE FROM {TABLE} WHERE votes <= 0 AND message_id {which}"


def triggers() -> dict[str, tuple[str, str]]:
    """A vote never moves to another answer, so an update needs none."""
    if on_sqlite():
        return {
            "answer_votes_insert": ("AFTER INSERT ON feedback", count("new", "+")),
            "answer_votes_delete": ("AFTER DELETE ON feedback", uncount("old")),
        }
    return {
        "answer_votes_insert": (
            "AFTER INSERT ON feedback REFERENCING NEW TABLE AS changed",
            count("vote", "+", "changed"),
        ),
        "answer_votes_delete": (
            "AFTER DELETE ON feedback REFERENCING OLD TABLE AS changed",
            uncount("vote", "changed"),
        ),
    }


def upgrade() -> None:
    op.create_table(
        TABLE,
        sa.Column("message_id", ROW_ID, primary_key=True, autoincrement=False),
        sa.Column("project_id", ROW_ID, nullable=False),
        sa.Column("votes", sa.Integer(), nullable=False),
        sqlite_with_rowid=False,
    )
    for name, (when, code) in triggers().items():
        if on_sqlite():
            run(f"CREATE TRIGGER {name} {when} BEGIN {code}; END")
            continue
        # A function keeps its plans, and one made while the tables were small would scan them.
        run(
            f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off "
            f"SET jit = off AS $$ BEGIN {code}; RETURN NULL; END $$"
        )
        run(f"CREATE TRIGGER {name} {when} EXECUTE FUNCTION {name}()")
    run(count("vote", "+", "feedback"))
    change_indexes(REMOVED, ADDED)


def downgrade() -> None:
    change_indexes(ADDED, REMOVED)
    for name in triggers():
        run(f"DROP TRIGGER {name}" if on_sqlite() else f"DROP FUNCTION {name} CASCADE")
    op.drop_table(TABLE)
