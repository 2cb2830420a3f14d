"""Counts the days that have changed, so that reports need not read their answers and votes."""

from dataclasses import dataclass, field

from app.database import bulk, leases, todos
from app.database.leases import Lease
from app.database.transactions import writing
from app.jobs.schedule import every
from app.lib import process_cache
from app.models.base import db
from app.models.counts import DailyCount
from app.models.projects import Project
from app.models.todos import Task
from app.services.counts import daily_counts

_DAYS_PER_RUN = 100
_ROWS_PER_WRITE = 2000


@dataclass
class _Taken:
    leases: list[Lease] = field(default_factory=list)


@every(seconds=3)
def count_quiet_days() -> None:
    """Counts the days that it leased in its last run, and leases those that have changed.

    Any change to a day breaks its lease, so a day that is still busy is not counted in vain.
    """
    taken = process_cache.entry(_Taken)
    while taken.leases:
        _count(taken.leases.pop())
    for project in todos.projects_with(Task.COUNT_DAY):
        with writing(project):
            taken.leases += leases.take(Task.COUNT_DAY, project, _DAYS_PER_RUN)


def _count(lease: Lease) -> None:
    project, day = db.session.get_one(Project, lease.project_id), lease.subject
    with writing(project):
        if not leases.renew(lease):
            return
        daily_counts.forget(project, day)
    rows = list(daily_counts.recount(project, day))
    for start in range(0, len(rows), _ROWS_PER_WRITE):
        with writing(project):
            if not leases.renew(lease):
                return
            bulk.insert(DailyCount, rows[start : start + _ROWS_PER_WRITE])
    with writing(project):
        leases.finish(lease)
