"""Loads and saves stored scores as plain values, any number with one statement."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition, unindexed, utc_now
from app.models.feedback import FeedbackType
from app.models.projects import Project
from app.models.traces import StoredScore


@dataclass(eq=False)
class ScoreRow:
    """A `StoredScore` that the session does not track. A change lasts only once it is saved."""

    score_id: str
    name: str = ""
    received_at: datetime = field(default_factory=utc_now)
    scored_at: datetime = field(default_factory=utc_now)
    trace_id: str | None = None
    span_id: str | None = None
    session_id: str | None = None
    user_id: str | None = None
    identifier: str | None = None
    anonymous: bool = False
    feedback_type: FeedbackType | None = None
    value: float | None = None
    waiting: bool = False
    feedback_id: int | None = None
    skipped: str | None = None
    comment: str | None = None

    @property
    def has_a_value(self) -> bool:
        return self.feedback_type is not None or self.value is not None

    def skip(self, reason: str) -> None:
        """Keeps only why the score makes no vote."""
        self.feedback_type, self.value, self.comment = None, None, None
        self.waiting, self.skipped = False, reason


def query(*conditions: Condition) -> sa.Select[Any]:
    """Selects scores for `load`, which gives the parameter `project`."""
    columns = [getattr(StoredScore, each.name) for each in fields(ScoreRow)]
    return sa.select(*columns).where(*conditions)


_PROJECT: sa.BindParameter[int] = sa.bindparam("project")
_WITH_IDS = query(StoredScore.project_id == _PROJECT, bulk.any_of(StoredScore.score_id, "ids"))
_ON_TRACES_OR_SPANS = query(
    unindexed(StoredScore.project_id) == _PROJECT,
    bulk.any_of(StoredScore.trace_id, "traces") | bulk.any_of(StoredScore.span_id, "spans"),
)


def load(project: Project, selected: sa.Executable, **values: object) -> dict[str, ScoreRow]:
    rows = bulk.fetch(selected, project=project.id, **values)
    return {row.score_id: ScoreRow(*row) for row in rows}


def with_ids(project: Project, score_ids: Iterable[str]) -> dict[str, ScoreRow]:
    return load(project, _WITH_IDS, ids=list(score_ids))


def on(project: Project, trace_ids: Iterable[str], span_ids: Iterable[str]) -> dict[str, ScoreRow]:
    """The scores that name any of these traces or spans."""
    return load(project, _ON_TRACES_OR_SPANS, traces=list(trace_ids), spans=list(span_ids))


def save(project: Project, rows: Collection[ScoreRow]) -> None:
    """Stores each row, also one that has been deleted with its vote since it was loaded."""
    columns = [vars(row) | {"project_id": project.id} for row in rows]
    bulk.replace(StoredScore, columns, key="project_id, score_id")
