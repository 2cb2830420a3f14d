"""Which names of scores a project counts as thumbs."""

import re
from collections.abc import Iterable

import sqlalchemy as sa

from app.models import bulk
from app.models.audit import Action
from app.models.base import db
from app.models.projects import Project
from app.models.traces import ScoreName
from app.services.projects import audit
from app.services.projects.permissions import Actor

_THUMBS_AT_FIRST = ("user-feedback", "feedback", "thumbs", "thumb", "user-rating")
# A tool that puts an id in each name must not fill the page.
_MAX_NAMES = 100


def normal(name: str) -> str:
    return re.sub(r"[-_\s]+", "-", name.strip().casefold())


def of(project: Project) -> dict[str, bool]:
    """Each name that has been seen or is counted, and whether it is a thumb."""
    query = sa.select(ScoreName.name, ScoreName.is_thumb).filter_by(project_id=project.id)
    return dict.fromkeys(_THUMBS_AT_FIRST, True) | dict(bulk.fetch(query.order_by(ScoreName.name)))


def note(project: Project, names: Iterable[str]) -> None:
    known = of(project)
    new = sorted(set(names) - known.keys())[: max(0, _MAX_NAMES - len(known))]
    bulk.insert(ScoreName, [{"project_id": project.id, "name": n, "is_thumb": False} for n in new])


def switch(actor: Actor, name: str, is_thumb: bool) -> None:
    db.session.merge(ScoreName(project_id=actor.project.id, name=name, is_thumb=is_thumb))
    audit.record(actor, Action.SETTINGS_CHANGED, score=name, counts_as_a_thumb=is_thumb)
