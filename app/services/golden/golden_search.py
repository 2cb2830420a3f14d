"""Listing and searching the golden library."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import sqlalchemy as sa
from sqlalchemy.orm import joinedload, selectinload

from app.database import bulk
from app.lib import paging
from app.lib.paging import Page
from app.models.base import Condition, db, merged, unindexed
from app.models.feedback import Feedback
from app.models.golden import TIME_SENSITIVE, Approval, GoldenExample, State
from app.models.projects import Project
from app.services.golden import golden_words, proposals

_TIMELESS = ~GoldenExample.time_sensitive


@dataclass(frozen=True, kw_only=True)
class GoldenFilter:
    search: str | None = None
    approval: Approval | None = None
    state: State | None = None
    time_sensitive: bool | None = None
    agent_id: str | None = None
    flagged: bool | None = None
    # The library's proposals that wait for this staff member, by their row's id.
    for_user: int | None = None

    def conditions(self, project: Project, *, row_by_row: bool = False) -> Iterator[Condition]:
        scope = GoldenExample.project_id
        yield (unindexed(scope) if self.search and not row_by_row else scope) == project.id
        for name in ("approval", "state", "agent_id"):
            if getattr(self, name):
                yield getattr(GoldenExample, name) == getattr(self, name)
        if self.time_sensitive is not None:
            yield sa.literal_column(TIME_SENSITIVE) if self.time_sensitive else _TIMELESS
        if self.flagged is not None:
            yield GoldenExample.flag.is_not(None) if self.flagged else GoldenExample.flag.is_(None)
        if self.for_user:
            yield proposals.waiting_for(self.for_user) & GoldenExample.item_key.is_(None)
        if search := (self.search or "").strip():
            yield golden_words.finds(search, row_by_row=row_by_row)


def page(
    project: Project, wanted: GoldenFilter, limit: int, offset: int, *, exact_total: bool = True
) -> Page[GoldenExample]:
    """Lists the latest change first. Without `exact_total`, the total stops at a cap."""
    row_by_row = golden_words.WORDS.is_common(wanted.search)
    # The index is by approval, state and time, so a list of several is a merge of its parts.
    parts = [wanted]
    if row_by_row or not (wanted.search or wanted.time_sensitive or wanted.flagged):
        approvals = [wanted.approval] if wanted.approval else Approval
        states = [wanted.state] if wanted.state else State
        parts = [replace(wanted, approval=a, state=s) for a in approvals for s in states]
    keys = sa.select(GoldenExample.id.label("id"), GoldenExample.updated_at.label("updated_at"))
    selects = (keys.where(*part.conditions(project, row_by_row=row_by_row)) for part in parts)
    ordered = merged(selects, sa.desc("updated_at"), sa.desc("id"), reach=offset + limit)
    ids = db.session.scalars(ordered.limit(limit).offset(offset)).all()

    if len(ids) < limit and (ids or not offset):
        total = offset + len(ids)
    elif exact_total:
        total = bulk.count(keys.where(*wanted.conditions(project)))
    else:
        matching = keys.where(*wanted.conditions(project, row_by_row=row_by_row))
        total = bulk.count(matching, paging.cap_beyond(offset + limit))
    query = sa.select(GoldenExample).options(
        selectinload(GoldenExample.phrasings), selectinload(GoldenExample.superseded_by)
    )
    items = sorted(
        db.session.scalars(query.where(GoldenExample.id.in_(ids))), key=lambda e: ids.index(e.id)
    )
    return Page(items, total, limit, offset)


def vote_counts(examples: Iterable[GoldenExample]) -> dict[int | None, int]:
    """How many votes point to each example."""
    column = Feedback.golden_example_id
    query = sa.select(column, sa.func.count()).where(column.in_([e.id for e in examples]))
    return dict(db.session.execute(query.group_by(column)).all())


def votes_behind(example: GoldenExample, limit: int) -> Sequence[Feedback]:
    query = sa.select(Feedback).filter_by(golden_example_id=example.id)
    newest = query.options(joinedload(Feedback.message)).order_by(Feedback.created_at.desc())
    return db.session.scalars(newest.limit(limit)).all()
