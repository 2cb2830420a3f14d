"""Puts the weekly digest and the topic alerts in the outbox of the webhooks that ask for them."""

from app.database.transactions import writing
from app.jobs.queue import enqueue, exclusive_job, sweep
from app.services.stats import notices
from app.services.topics import grouping
from app.services.votes import counting

# A digest is sent only once, so it waits while more answers than this are still to be counted.
_BACKLOG = 1000


@sweep(every_seconds=120)
def look_for_notices() -> None:
    if notices.projects_with_webhooks():
        enqueue(send_notices)


@exclusive_job
def send_notices() -> None:
    for project in notices.projects_with_webhooks():
        waiting = max(
            counting.count_waiting(project), grouping.count_waiting(project, 2 * _BACKLOG)
        )
        digests = notices.digests(project) if waiting < _BACKLOG else ()
        for notice in [*notices.alerts(project), *digests]:
            with writing(project):
                notices.send(project, notice)
