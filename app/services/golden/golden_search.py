"""Listing and searching the golden library."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import joinedload, selectinload

from app.database import id_lists
from app.lib.paging import Page
from app.models.base import Condition, db, merged, unindexed
from app.models.feedback import Feedback
from app.models.golden import TIME_SENSITIVE, Approval, GoldenExample, State
from app.models.projects import Project
from app.retrieval import common_searches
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
            yield golden_words.matches(search, row_by_row=row_by_row)


def count(project: Project, wanted: GoldenFilter) -> int:
    query = sa.select(sa.func.count()).select_from(GoldenExample)
    return db.session.execute(query.where(*wanted.conditions(project))).scalar_one()


def _latest_first(
    project: Project, wanted: GoldenFilter, *, row_by_row: bool
) -> sa.CompoundSelect[int, datetime]:
    """The index is by approval, state and time, so a list of several is a merge of its parts."""
    parts = [wanted]
    if row_by_row or not (wanted.search or wanted.time_sensitive or wanted.flagged):
        approvals = [wanted.approval] if wanted.approval else Approval
        states = [wanted.state] if wanted.state else State
        parts = [replace(wanted, approval=a, state=s) for a in approvals for s in states]
    keys = sa.select(GoldenExample.id.label("id"), GoldenExample.updated_at.label("updated_at"))
    selects = (keys.where(*part.conditions(project, row_by_row=row_by_row)) for part in parts)
    return merged(selects, sa.desc("updated_at"), sa.desc("id"))


def _is_common(project: Project, wanted: GoldenFilter) -> bool:
    if not (search := (wanted.search or "").strip()):
        return False
    others = replace(wanted, search=None)
    latest = _latest_first(project, others, row_by_row=False).limit(common_searches.SAMPLE)
    is_hit = golden_words.matches(search, row_by_row=True)
    sample = db.session.scalars(latest).all()
    return common_searches.is_common(GoldenExample.id, sample, count(project, others), is_hit)


def page(
    project: Project, wanted: GoldenFilter, limit: int, offset: int, *, exact_total: bool = True
) -> Page[GoldenExample]:
    """The latest change first."""
    is_common = not exact_total and _is_common(project, wanted)
    ordered = _latest_first(project, wanted, row_by_row=is_common)
    if is_common:
        cap = common_searches.cap_beyond(offset + limit)
        found = db.session.scalars(ordered.limit(cap + 1)).all()
        ids, total = found[offset : offset + limit], common_searches.capped(len(found), cap)
    elif wanted.search:
        # The hits are looked up and read once, for both the page and the total.
        hits = id_lists.fetch(ordered)
        ids, total = hits[offset : offset + limit].tolist(), len(hits)
    else:
        ids = db.session.scalars(ordered.limit(limit).offset(offset)).all()
        total = count(project, wanted)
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
