"""Which rows an export holds, read a page at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.database.transactions import release_connection
from app.models.base import Condition, db
from app.models.feedback import Feedback
from app.models.golden import Approval, GoldenExample, State
from app.models.projects import Project
from app.services.votes.feedback_filter import FeedbackFilter

Query = sa.Select[*tuple[Any, ...]]
Row = dict[str, Any]
Pages = Iterator[list[Row]]
# Each row has its id in the table under this name.
KEY = "key"

# Some filters cost the same however few ids are asked for, so ids are read far ahead of rows.
_IDS_AT_ONCE = 20_000
_ROWS_AT_ONCE = 200


@dataclass(frozen=True)
class Selection:
    project: Project
    wanted: FeedbackFilter
    include_auto: bool

    def votes(self, query: Query, *conditions: Condition) -> Pages:
        """Oldest first."""
        return _pages(query, Feedback, [*self.wanted.conditions(self.project.id), *conditions])

    def examples(self, query: Query, *conditions: Condition) -> Pages:
        """With a filter, only those that a matching vote points to."""
        where = [GoldenExample.project_id == self.project.id, *conditions]
        if self.wanted != FeedbackFilter():
            matching = self.wanted.conditions(self.project.id)
            where.append(
                GoldenExample.id.in_(sa.select(Feedback.golden_example_id).where(*matching))
            )
        return _pages(query, GoldenExample, where)

    def vetted_examples(self, query: Query, *conditions: Condition) -> Pages:
        approved = sa.true() if self.include_auto else GoldenExample.approval == Approval.HUMAN
        return self.examples(query, GoldenExample.state == State.ACTIVE, approved, *conditions)


def _pages(
    query: Query, table: type[Feedback | GoldenExample], where: Sequence[Condition]
) -> Pages:
    by_id = query.add_columns(table.id.label(KEY)).where(table.id.in_(sa.bindparam("ids")))
    for ids in _ids(table, where):
        for start in range(0, len(ids), _ROWS_AT_ONCE):
            wanted = ids[start : start + _ROWS_AT_ONCE]
            found = db.session.connection().execute(by_id, {"ids": wanted})
            names = tuple(found.keys())
            # Put in order here, because the database would copy all their text to sort them.
            rows = {row[-1]: dict(zip(names, row, strict=True)) for row in found.all()}
            yield [rows[row_id] for row_id in wanted if row_id in rows]
    release_connection()


def _ids(table: type[Feedback | GoldenExample], where: Sequence[Condition]) -> Iterator[list[int]]:
    """Rows that arrive meanwhile are left out, so that an export always ends."""
    newest = db.session.scalar(sa.select(sa.func.max(table.id))) or 0
    key = table.created_at, table.id
    query = sa.select(*key).where(*where, table.id <= newest).order_by(*key).limit(_IDS_AT_ONCE)
    found = db.session.connection().execute(query).all()
    while found:
        yield [row_id for _, row_id in found]
        later = query.where(sa.tuple_(*key) > tuple(found[-1]))
        found = db.session.connection().execute(later).all()
