"""Sends what is in the outbox. A lease on each webhook keeps workers out of each other's way."""

import threading
import time

from app.database.transactions import release_connection, writing
from app.jobs.queue import enqueue, exclusive_job, job, sweep
from app.models.base import db
from app.models.projects import Project
from app.services.webhooks import deliveries, sending
from app.services.webhooks.sending import Attempt

# With one more timeout, a round still ends well within its lease.
_ROUND_SECONDS = 5
# Slow receivers must leave threads for other jobs.
_senders = threading.BoundedSemaphore(3)


@job
def deliver_webhooks() -> None:
    if not _senders.acquire(blocking=False):
        return
    try:
        while webhook := deliveries.next_webhook():
            _run_round(db.session.get_one(Project, webhook.project_id), webhook.id)
    finally:
        _senders.release()


def _run_round(project: Project, webhook_id: int) -> None:
    """One commit for the whole round. After a crash, its events are sent again."""
    with writing(project):
        lease = deliveries.take_lease(webhook_id)
    if lease:
        attempts = _send_due(webhook_id)
        with writing(project):
            deliveries.settle(project, webhook_id, lease, attempts)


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


@sweep(every_seconds=1)
def look_for_due_deliveries() -> None:
    if deliveries.next_webhook():
        enqueue(deliver_webhooks)


@exclusive_job
def trim_delivery_logs() -> None:
    for project in deliveries.projects_with_a_log():
        while ids := deliveries.some_too_old(project):
            with writing(project):
                deliveries.delete(ids)


@sweep(every_seconds=600)
def look_for_old_deliveries() -> None:
    if any(map(deliveries.some_too_old, deliveries.projects_with_a_log())):
        enqueue(trim_delivery_logs)
