"""Which names of scores a project counts as votes, and the scale that each one's numbers are on."""

import re
from collections.abc import Iterable

import sqlalchemy as sa

from app.errors import Invalid
from app.models.audit import Action
from app.models.base import db
from app.models.feedback import FeedbackType
from app.models.projects import Project
from app.models.traces import ScoreName
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.traces.shapes import Score

THUMBS = 1
# Each scale by its best value, with the worst value that is a like and the best that is a dislike.
SCALES = {THUMBS: (1, 0), 3: (3, 1), 5: (4, 2), 10: (7, 4), 100: (70, 40)}
# A name's highest value so far gives it the first of these that holds it.
_USUAL_SCALES = THUMBS, 5, 10, 100
_THUMBS_AT_FIRST = ("user-feedback", "feedback", "thumbs", "thumb", "user-rating")
# A tool that puts an id in each name must not fill the page.
_MAX_NAMES = 100
_STORED = sa.select(ScoreName).filter_by(project_id=sa.bindparam("project")).order_by("name")


def normal(name: str) -> str:
    return re.sub(r"[-_\s]+", "-", name.strip().casefold())


def of(project: Project) -> dict[str, ScoreName]:
    """Returns each name that has been seen or is counted. Only one that has changed is stored."""
    names = {name: _new(project, name, is_thumb=True) for name in _THUMBS_AT_FIRST}
    return names | {row.name: row for row in db.session.scalars(_STORED, {"project": project.id})}


def _new(project: Project, name: str, *, is_thumb: bool) -> ScoreName:
    scales = {"scale": THUMBS, "browser_scale": THUMBS, "is_scale_set": False}
    return ScoreName(project_id=project.id, name=name, is_thumb=is_thumb, **scales)


def thumb(name: ScoreName, value: float, *, anonymous: bool) -> FeedbackType | None:
    """Returns the vote that a number stands for. One in the middle, or off the scale, is none."""
    scale = max(name.scale, name.browser_scale) if anonymous else name.scale
    like, dislike = SCALES[scale]
    if like <= value <= scale:
        return FeedbackType.POSITIVE
    return FeedbackType.NEGATIVE if value == -1 or 0 <= value <= dislike else None


def note(project: Project, known: dict[str, ScoreName], scores: Iterable[Score]) -> set[str]:
    """Adds new names to `known`, and widens scales to hold these values. Returns those widened."""
    widened = set()
    for score in scores:
        name = normal(score.name)
        if name not in known and len(known) < _MAX_NAMES:
            db.session.add(known.setdefault(name, _new(project, name, is_thumb=False)))
        row, column = known.get(name), "browser_scale" if score.anonymous else "scale"
        needed = next((top for top in _USUAL_SCALES if (score.value or 0) <= top), THUMBS)
        if row and not row.is_scale_set and needed > getattr(row, column):
            setattr(row, column, needed)
            db.session.add(row)
            widened.add(name)
    return widened


def switch(actor: Actor, name: str, is_thumb: bool) -> None:
    _stored(actor.project, name).is_thumb = is_thumb
    audit.record(actor, Action.SETTINGS_CHANGED, score=name, counts_as_a_thumb=is_thumb)


def set_scale(actor: Actor, name: str, scale: int) -> None:
    if scale not in SCALES:
        raise Invalid(f"scale: must be one of {', '.join(map(str, SCALES))}")
    row = _stored(actor.project, name)
    row.scale, row.browser_scale, row.is_scale_set = scale, scale, True
    audit.record(actor, Action.SETTINGS_CHANGED, score=name, scale=scale)


def _stored(project: Project, name: str) -> ScoreName:
    row = of(project).get(name) or _new(project, name, is_thumb=False)
    db.session.add(row)
    return row
