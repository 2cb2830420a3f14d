"""Sends what is in the outbox. A lease on each webhook keeps workers out of each other's way."""

import time

from app.database import leases, todos
from app.database.transactions import release_connection, writing
from app.jobs.schedule import every
from app.models.base import db
from app.models.projects import Project
from app.models.todos import Task
from app.services.stats import notices
from app.services.topics import grouping
from app.services.webhooks import deliveries, sending
from app.services.webhooks.sending import Attempt

# After this long, another webhook gets its turn.
_ROUND_SECONDS = 5
# A digest is sent only once, so it waits while more answers than this are still to be counted.
_BACKLOG = 1000


@every(seconds=1, threads=3)
def deliver_webhooks() -> None:
    """Sends in rounds, with one commit for a round's results. After a crash it is sent again."""
    while webhook := deliveries.next_webhook():
        project, webhook_id = db.session.get_one(Project, webhook.project_id), webhook.id
        with writing(project):
            lease = deliveries.claim(webhook_id)
        if lease:
            with leases.holding(lease):
                attempts = _send_due(webhook_id)
                with writing(project):
                    deliveries.settle(project, lease, attempts)


def _send_due(webhook_id: int) -> dict[int, Attempt]:
    attempts, ends = {}, time.monotonic() + _ROUND_SECONDS
    for delivery_id in deliveries.due_ids(webhook_id):
        wanted = deliveries.still_wanted(delivery_id)
        release_connection()
        if wanted:
            attempt = attempts[delivery_id] = sending.send(*wanted)
            if not attempt.delivered or time.monotonic() > ends:
                break
    return attempts


@every(seconds=600)
def trim_delivery_logs() -> None:
    for project in deliveries.projects_with_a_log():
        while ids := deliveries.some_too_old(project):
            with writing(project):
                deliveries.delete(ids)


@every(seconds=120)
def send_notices() -> None:
    """Puts the weekly digest and the topic alerts in the outbox of the webhooks that want them."""
    for project in notices.projects_with_webhooks():
        waiting = max(
            todos.count(Task.INDEX_ANSWER, project), grouping.count_waiting(project, 2 * _BACKLOG)
        )
        digests = notices.digests(project) if waiting < _BACKLOG else ()
        for notice in [*notices.alerts(project), *digests]:
            with writing(project):
                notices.send(project, notice)
