"""The job worker, in which APScheduler runs the functions that `schedule.every` has marked."""

import logging
import threading
from datetime import UTC, datetime, timedelta

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from flask import Flask, g

from app.database import leases
from app.database.transactions import writing
from app.discovery import modules_of
from app.jobs import heartbeat, schedule
from app.jobs.schedule import Job
from app.models.base import new_public_id

log = logging.getLogger(__name__)
# It warns each time that a job is due while it still runs, which is normal here.
logging.getLogger("apscheduler").setLevel(logging.ERROR)

_SHARED_THREADS = 8
_GRACE_SECONDS = 5
_REST_AFTER_FAILURE = timedelta(seconds=5)
# Jobs start this far apart, so that an idle worker's queries take turns on one connection.
_STAGGER = timedelta(milliseconds=13)


class Worker:
    def __init__(self, app: Flask) -> None:
        modules_of("app.jobs")
        self._app = app
        self._id = new_public_id()
        self._stopping = False
        self._running = 0
        self._changed = threading.Condition()
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": ThreadPoolExecutor(_SHARED_THREADS)},
            job_defaults={"misfire_grace_time": None},
        )

    def start(self) -> None:
        first_run = datetime.now(UTC)
        for job in [Job(self._beat, heartbeat.EVERY_SECONDS, threads=1), *schedule.jobs]:
            name = f"{job.function.__module__}.{job.function.__name__}"
            with self._app.app_context():
                threads = job.threads() if callable(job.threads) else job.threads
            if threads:
                self._scheduler.add_executor(ThreadPoolExecutor(threads), name)
            self._scheduler.add_job(
                self._run,
                "interval",
                args=(name, job),
                id=name,
                seconds=job.seconds,
                next_run_time=first_run,
                executor=name if threads else "default",
                max_instances=threads or 1,
            )
            first_run += _STAGGER
        self._scheduler.start()

    def stop(self) -> bool:
        """Lets running jobs end. Returns False if some outlast the grace period."""
        self._scheduler.pause()
        with self._changed:
            self._stopping = True
            all_ended = self._changed.wait_for(lambda: self._running == 0, _GRACE_SECONDS)
        self._scheduler.shutdown(wait=False)
        try:
            with self._app.app_context(), writing():
                heartbeat.forget(self._id)
        except Exception:
            log.exception("The worker could not note that it has stopped")
        return all_ended

    def _run(self, name: str, job: Job) -> None:
        with self._changed:
            if self._stopping:
                return
            self._running += 1
        scheduled = self._scheduler.get_job(name)
        try:
            with self._app.app_context():
                g.scheduled_job = scheduled
                job.function()
        except Exception:
            log.exception("The job %s failed", job.function.__name__)
            rested = datetime.now(UTC) + _REST_AFTER_FAILURE
            scheduled.modify(next_run_time=max(rested, scheduled.next_run_time))
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify()

    def _beat(self) -> None:
        with writing():
            heartbeat.note(self._id)
            leases.renew_those_in_hand()
            leases.forget_lapsed_claims()
