"""Give undo steps, revisions and imports of earlier schemas the fields that later ones have"""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0032"
down_revision = "0031"

BATCH = 500
STEPS = sa.table("undo_steps", sa.column("id"), sa.column("votes", sa.JSON))
IMPORTS = sa.table("imports", sa.column("id"), sa.column("options", sa.JSON))
REVISIONS = sa.table(
    "golden_revisions", sa.column("example_id"), sa.column("version"), sa.column("content", sa.JSON)
)
EXAMPLES = sa.table(
    "golden_examples",
    sa.column("id"),
    sa.column("needs_context", sa.Boolean),
    sa.column("must_include", sa.JSON),
    sa.column("must_not_include", sa.JSON),
    sa.column("review_by", sa.Date),
)


def run(statement: Any) -> Any:
    return op.get_bind().execute(statement)


def rows_by(key: Any, query: Any) -> Iterator[Any]:
    """The query's rows, read for a few values of `key` at a time."""
    values = run(sa.select(key).distinct()).scalars().all()
    for start in range(0, len(values), BATCH):
        yield from run(query.where(key.in_(values[start : start + BATCH]))).all()


def upgrade() -> None:
    complete_undo_steps()
    complete_revisions()
    for row in run(sa.select(IMPORTS)).all():
        if row.options and "folder" not in row.options:
            options = row.options | {"folder": None}
            run(sa.update(IMPORTS).filter_by(id=row.id).values(options=options))


def complete_undo_steps() -> None:
    """An entry named one vote, and had no cause."""
    for step in rows_by(STEPS.c.id, sa.select(STEPS)):
        votes = []
        for change in step.votes:
            before, after = {"cause": None} | change["before"], {"cause": None} | change["after"]
            ids = change.get("ids") or [change["id"]]
            votes.append({"ids": ids, "before": before, "after": after})
        if votes != step.votes:
            run(sa.update(STEPS).filter_by(id=step.id).values(votes=votes))


def complete_revisions() -> None:
    """A missing field gets the example's present value, which going back to it used to keep."""
    query = sa.select(REVISIONS, EXAMPLES).where(EXAMPLES.c.id == REVISIONS.c.example_id)
    for row in rows_by(REVISIONS.c.example_id, query):
        later_fields = {
            "needs_context": row.needs_context,
            "must_include": row.must_include or [],
            "must_not_include": row.must_not_include or [],
            "review_by": row.review_by and row.review_by.isoformat(),
            "superseded_by_id": None,
            "flag": None,
            "checked_at": None,
        }
        if later_fields.keys() - row.content.keys():
            its = sa.update(REVISIONS).filter_by(example_id=row.example_id, version=row.version)
            run(its.values(content=later_fields | row.content))


def downgrade() -> None:
    """The code before this reads both shapes."""
