"""The outbox: what is due, and what became of it."""

import random
from collections.abc import Mapping, Sequence
from datetime import timedelta
from http import HTTPStatus
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import defer

from app.database import leases
from app.database.leases import Lease
from app.errors import Invalid, NotFound
from app.lib.paging import Page
from app.models.base import Condition, db, utc_now
from app.models.projects import Project
from app.models.todos import Task
from app.models.webhooks import Delivery, Event, Webhook
from app.services.webhooks import endpoints, payloads
from app.services.webhooks.sending import Attempt

KEPT_FOR = timedelta(days=14)
_REST_SECONDS = 2
_BACK_OFF_SECONDS = (5, 60, 300, 1800, 2 * 3600, 6 * 3600, 12 * 3600, 24 * 3600, 24 * 3600)
_ROUND = 100
_DELETED_AT_ONCE = 1000


def next_webhook(*conditions: Condition) -> Webhook | None:
    """Finds one with something due and no worker. They take turns."""
    now = utc_now()
    query = sa.select(Webhook).where(
        Webhook.enabled,
        Webhook.rests_until <= now,
        sa.exists().where(Delivery.webhook_id == Webhook.id, Delivery.due_at <= now),
        ~leases.is_taken(Task.SEND_WEBHOOK, Webhook.id),
        *conditions,
    )
    return db.session.scalar(query.order_by(Webhook.rests_until).limit(1))


def claim(webhook_id: int) -> Lease | None:
    """Returns None if another worker was quicker."""
    if webhook := next_webhook(Webhook.id == webhook_id):
        return leases.claim(Task.SEND_WEBHOOK, webhook.project_id, webhook.id)
    return None


def due_ids(webhook_id: int) -> Sequence[int]:
    due = Delivery.webhook_id == webhook_id, Delivery.due_at <= utc_now()
    query = sa.select(Delivery.id).where(*due).order_by(Delivery.due_at, Delivery.id)
    return db.session.scalars(query.limit(_ROUND)).all()


def still_wanted(delivery_id: int) -> tuple[Webhook, str, dict[str, Any]] | None:
    """Read just before sending, so that an erasure or a switch-off is not overtaken."""
    query = sa.select(Webhook, Delivery.public_id, Delivery.payload).join(Delivery)
    wanted = query.where(Delivery.id == delivery_id, Webhook.enabled)
    found = db.session.execute(wanted.execution_options(populate_existing=True)).first()
    return (found[0], found[1], found[2]) if found else None


def settle(project: Project, lease: Lease, attempts: Mapping[int, Attempt]) -> None:
    """Stores what became of a round. What was sent counts even if the lease has been lost."""
    for delivery in db.session.scalars(sa.select(Delivery).where(Delivery.id.in_(attempts))):
        _note(delivery, attempts[delivery.id])
    webhook = db.session.get(Webhook, lease.subject)
    if webhook is None:
        return
    if any(attempt.status == HTTPStatus.GONE for attempt in attempts.values()):
        endpoints.switch_off(project, webhook)
    if leases.renew(lease):
        # A pause that the receiver asks for holds for all of its deliveries.
        failed = [attempt for attempt in attempts.values() if not attempt.delivered]
        rests = [max(_REST_SECONDS, attempt.retry_after) for attempt in failed]
        webhook.rests_until = utc_now() + timedelta(seconds=max(rests, default=0))


def _note(delivery: Delivery, attempt: Attempt) -> None:
    waits = () if attempt.delivered else _BACK_OFF_SECONDS[delivery.attempts :]
    wait = max(waits[0] * random.uniform(1, 1.2), attempt.retry_after) if waits else None
    delivery.due_at = utc_now() + timedelta(seconds=wait) if wait else None
    delivery.attempts += 1
    delivery.delivered, delivery.result = attempt.delivered, attempt.result


def test_payload(project: Project) -> dict[str, Any]:
    return payloads.envelope(project, Event.TEST, {})


def log_test(webhook: Webhook, event_id: str, payload: dict[str, Any], attempt: Attempt) -> None:
    db.session.add(
        Delivery(
            webhook_id=webhook.id,
            public_id=event_id,
            event=Event.TEST,
            payload=payload,
            attempts=1,
            delivered=attempt.delivered,
            result=attempt.result,
        )
    )


def send_again(webhook: Webhook, public_id: str | None = None) -> int:
    """Make one delivery due now, or else all that have failed. Returns how many."""
    if not webhook.enabled:
        raise Invalid("This webhook is off. Switch it on first")
    which = Delivery.public_id == public_id if public_id else _FAILED
    change = sa.update(Delivery).where(Delivery.webhook_id == webhook.id, which)
    ids = db.session.scalars(change.values(due_at=utc_now()).returning(Delivery.id)).all()
    if public_id and not ids:
        raise NotFound("That delivery is no longer in the log")
    # A person may overrule a pause that the receiver asked for.
    webhook.rests_until = utc_now()
    return len(ids)


_FAILED = ~Delivery.delivered & (Delivery.attempts > 0) & (Delivery.event != Event.TEST)


def _count(webhook: Webhook, *conditions: Condition) -> int:
    query = sa.select(sa.func.count()).where(Delivery.webhook_id == webhook.id, *conditions)
    return db.session.execute(query).scalar_one()


def count_failed(webhook: Webhook) -> int:
    return _count(webhook, _FAILED)


def _newest_first(webhook: Webhook) -> sa.Select[Delivery]:
    query = sa.select(Delivery).filter_by(webhook_id=webhook.id)
    return query.order_by(Delivery.created_at.desc(), Delivery.id.desc())


def log(webhook: Webhook, limit: int, offset: int) -> Page[Delivery]:
    items = db.session.scalars(_newest_first(webhook).limit(limit).offset(offset)).all()
    return Page(items, _count(webhook), limit, offset)


def latest(webhook: Webhook) -> Delivery | None:
    return db.session.scalar(_newest_first(webhook).options(defer(Delivery.payload)).limit(1))


def some_too_old(project: Project) -> Sequence[int]:
    webhooks = sa.select(Webhook.id).filter_by(project_id=project.id)
    old = Delivery.webhook_id.in_(webhooks), Delivery.created_at < utc_now() - KEPT_FOR
    return db.session.scalars(sa.select(Delivery.id).where(*old).limit(_DELETED_AT_ONCE)).all()


def delete(ids: Sequence[int]) -> None:
    db.session.execute(sa.delete(Delivery).where(Delivery.id.in_(ids)))


def projects_with_a_log() -> Sequence[Project]:
    with_webhooks = Project.id.in_(sa.select(Webhook.project_id))
    return db.session.scalars(sa.select(Project).where(with_webhooks)).all()
