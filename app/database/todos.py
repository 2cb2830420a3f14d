"""Adds to the to-do table, reads it, and crosses work off."""

from collections.abc import Iterable, Sequence

import sqlalchemy as sa

from app.database import bulk
from app.models.base import db
from app.models.projects import AnyProject, Project
from app.models.todos import Task, Todo


def add(task: Task, project: AnyProject, subjects: Iterable[int]) -> None:
    """Lists the work. If a worker has some of it in hand, that worker loses its lease."""
    unleased = {"task": task, "project_id": project.id, "lease": None, "leased_until": None}
    rows = [unleased | {"subject": subject} for subject in set(subjects)]
    bulk.replace(Todo, rows, key="task, project_id, subject")


def ask_for(task: Task, project: AnyProject) -> None:
    """Lists a task that has no subject."""
    add(task, project, [0])


def remove(task: Task, project: AnyProject, subjects: Iterable[int]) -> None:
    listed = sa.delete(Todo).filter_by(task=task, project_id=project.id)
    db.session.connection().execute(listed.where(bulk.any_of(Todo.subject, subjects)))


def subjects(task: Task, project: AnyProject) -> sa.Select[int]:
    """A query for what waits, the newest first."""
    query = sa.select(Todo.subject).filter_by(task=task, project_id=project.id)
    return query.order_by(Todo.subject.desc())


def newest(task: Task, project: AnyProject, limit: int) -> Sequence[int]:
    return db.session.scalars(subjects(task, project).limit(limit)).all()


def count(task: Task, project: AnyProject, at_most: int | None = None) -> int:
    waiting = subjects(task, project).limit(at_most).subquery()
    return db.session.execute(sa.select(sa.func.count()).select_from(waiting)).scalar_one()


def projects_with(*tasks: Task) -> Sequence[Project]:
    has_work = sa.exists().where(Todo.task.in_(tasks), Todo.project_id == Project.id)
    return db.session.scalars(sa.select(Project).where(has_work)).all()
