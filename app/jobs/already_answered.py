"""Keeps up which rated questions the library answers, for the filter `already_answered`."""

import sqlalchemy as sa

from app.database.transactions import writing
from app.jobs.schedule import every
from app.models.base import db
from app.models.projects import Project
from app.services.review import already_answered

_MARKED_PER_WRITE = 500
# No vote can be answered in a project whose library nobody has written to.
_WITH_A_LIBRARY = sa.select(Project).where(Project.library_version > 0)


@every(seconds=1)
def match_rated_answers() -> None:
    """Projects take turns, so that one project's import does not hold up the others."""
    busy = True
    while busy:
        busy = False
        projects = db.session.scalars(_WITH_A_LIBRARY.execution_options(populate_existing=True))
        for project in projects.all():
            busy |= _advance(project)


def _advance(project: Project) -> bool:
    """Does a little of each kind of work. Returns False if there was none."""
    if rated := already_answered.newly_rated(project):
        with writing(project):
            already_answered.add(project, rated)

    if project.matched_version < (version := project.library_version):
        touched = list(already_answered.touched_by_changes(project).items())
        for start in range(0, len(touched), _MARKED_PER_WRITE):
            with writing(project):
                already_answered.mark_due(touched[start : start + _MARKED_PER_WRITE])
        with writing(project):
            project.matched_version = version

    if matched := already_answered.match_some(project):
        with writing(project):
            already_answered.store(matched)
    return bool(rated or matched)
