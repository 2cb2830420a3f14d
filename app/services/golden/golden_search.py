"""Listing and searching the golden library."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import sqlalchemy as sa
from sqlalchemy.orm import joinedload, selectinload

from app.models.base import Condition, db, merged, unindexed
from app.models.feedback import Feedback
from app.models.golden import Approval, GoldenExample, State
from app.models.projects import Project
from app.services.chats.queries import Page
from app.services.golden import golden_words


@dataclass(frozen=True, kw_only=True)
class GoldenFilter:
    search: str | None = None
    approval: Approval | None = None
    state: State | None = None
    time_sensitive: bool | None = None
    agent_id: str | None = None
    flagged: bool | None = None

    def conditions(self, project: Project) -> Iterator[Condition]:
        scope = GoldenExample.project_id
        yield (unindexed(scope) if self.search else scope) == project.id
        for name in ("approval", "state", "time_sensitive", "agent_id"):
            if getattr(self, name) not in (None, ""):
                yield getattr(GoldenExample, name) == getattr(self, name)
        if self.flagged is not None:
            yield GoldenExample.flag.is_not(None) if self.flagged else GoldenExample.flag.is_(None)
        if self.search and not self.search.isspace():
            yield golden_words.matches(self.search.strip())


def count(project: Project, wanted: GoldenFilter) -> int:
    query = sa.select(sa.func.count(GoldenExample.id)).where(*wanted.conditions(project))
    return db.session.execute(query).scalar_one()


def page(project: Project, wanted: GoldenFilter, limit: int, offset: int) -> Page[GoldenExample]:
    """The latest change first."""
    # The index is by approval and time, so the whole library is a merge of its two parts.
    whole = wanted.approval is None and not wanted.search
    parts = [replace(wanted, approval=each) for each in Approval] if whole else [wanted]
    keys = sa.select(GoldenExample.id.label("id"), GoldenExample.updated_at.label("updated_at"))
    selects = (keys.where(*part.conditions(project)) for part in parts)
    ordered = merged(selects, sa.desc("updated_at"), sa.desc("id"))
    ids = db.session.scalars(ordered.limit(limit).offset(offset)).all()
    query = sa.select(GoldenExample).options(selectinload(GoldenExample.phrasings))
    items = sorted(
        db.session.scalars(query.where(GoldenExample.id.in_(ids))), key=lambda e: ids.index(e.id)
    )
    return Page(items, count(project, wanted), limit, offset)


def vote_counts(examples: Iterable[GoldenExample]) -> dict[int | None, int]:
    """How many votes point to each example."""
    column = Feedback.golden_example_id
    query = sa.select(column, sa.func.count()).where(column.in_([e.id for e in examples]))
    return dict(db.session.execute(query.group_by(column)).all())


def votes_behind(example: GoldenExample, limit: int) -> Sequence[Feedback]:
    query = sa.select(Feedback).filter_by(golden_example_id=example.id)
    newest = query.options(joinedload(Feedback.message)).order_by(Feedback.created_at.desc())
    return db.session.scalars(newest.limit(limit)).all()
