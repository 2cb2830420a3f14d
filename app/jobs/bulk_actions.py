"""Runs bulk actions and their undo, in transactions short enough for votes."""

import logging
import time
from functools import partial

from sqlalchemy.exc import OperationalError

from app.database.transactions import writing
from app.errors import Unavailable
from app.jobs.schedule import PROMPTLY, every
from app.jobs.steps import step
from app.models.base import db
from app.models.projects import Project
from app.models.review import BulkJob, BulkState
from app.services.review import bulk_actions, bulk_jobs
from app.services.review.served_answers import Near

log = logging.getLogger(__name__)

_BATCH_SECONDS = 0.1
_FIRST_BATCH = 10


class _Run:
    """Sizes each batch by the time of the last, since an approval costs far more than the rest."""

    def __init__(self, job: BulkJob) -> None:
        self._job, self._size = job, _FIRST_BATCH
        self._project = db.session.get_one(Project, job.project_id)
        self._vote_ids = bulk_jobs.vote_ids_of(job)

    def _batch(self, seen: int, ids: list[int], near: dict[int, Near]) -> bool:
        if self._job.seen != seen:
            # Another worker has done these meanwhile.
            return True
        started = time.monotonic()
        more = bulk_jobs.advance(self._project, self._job, ids, near)
        fitting = int(self._size * _BATCH_SECONDS / max(time.monotonic() - started, 1e-3))
        largest = bulk_jobs.LARGEST_BATCH[self._job.action]
        self._size = max(1, min(fitting, 2 * self._size, largest))
        return more

    def advance(self) -> None:
        try:
            job, seen = self._job, self._job.seen
            ids = self._vote_ids[seen : seen + self._size].tolist()
            is_running = job.state is BulkState.RUNNING
            near = bulk_actions.look_up(self._project, job.action, ids if is_running else ())
            step(self._project, partial(self._batch, seen, ids, near))
        except (Unavailable, OperationalError):
            # The database is busy or away, and the next run will try again.
            raise
        except Exception:
            log.exception("A bulk action failed")
            with writing(self._project):
                bulk_jobs.stop(self._job, "An error stopped it. The server's log has the details")


@every(seconds=PROMPTLY)
def run_bulk_actions() -> None:
    """The jobs take turns, so that a long one does not hold up a colleague's."""
    runs: dict[int, _Run] = {}
    while jobs := bulk_jobs.active():
        runs = {job.id: runs.get(job.id) or _Run(job) for job in jobs}
        for run in runs.values():
            run.advance()


@every(seconds=3600)
def forget_old_bulk_actions() -> None:
    for job in bulk_jobs.expired():
        with writing(db.session.get_one(Project, job.project_id)):
            db.session.delete(job)
