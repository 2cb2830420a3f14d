"""Which events an operation's changes amount to, and which webhooks want each."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.models.base import utc_now
from app.models.golden import Approval, State
from app.models.projects import Project
from app.models.webhooks import Delivery, Event, Webhook
from app.services.webhooks import payloads
from app.services.webhooks.change_log import ChangeLog

_SWITCHED_ON = sa.select(
    Webhook.id, Webhook.events, Webhook.feedback_type, Webhook.agent_id, Webhook.include_auto
).where(Webhook.project_id == sa.bindparam("project"), Webhook.enabled)

_open_log: ContextVar[ChangeLog | None] = ContextVar("open_log", default=None)


class _Outgoing(NamedTuple):
    event: Event
    webhooks: list[Any]
    data: dict[str, Any]
    # Whose text the data holds, so that the delivery is erased with them.
    subject: str | None = None
    message_id: int | None = None
    voter_id: int | None = None


@contextmanager
def announcing(project: Project, *, silent: bool = False) -> Iterator[ChangeLog]:
    """Gives the log to note changes in, and puts their events in the outbox at the block's end.

    A block inside another shares its log, so each row is announced once, as it is at the end.
    Work in bulk passes `silent`, and no webhook hears of it.
    """
    if outer := _open_log.get():
        yield outer
        return
    log = ChangeLog()
    token = _open_log.set(log)
    try:
        yield log
    finally:
        _open_log.reset(token)
    if not silent and project.has_webhooks:
        webhooks = bulk.fetch(_SWITCHED_ON, project=project.id)
        for of_changes in (_of_votes, _of_examples, _of_hand_overs):
            _store(project, of_changes(project, log, webhooks))


def announce(project: Project, event: Event, data: dict[str, Any], agent_id: str | None) -> None:
    """For an event that is about no vote or example, and holds no user's text."""
    webhooks = bulk.fetch(_SWITCHED_ON, project=project.id)
    following = [w for w in webhooks if w.agent_id is None or agent_id in (None, w.agent_id)]
    _store(project, [_Outgoing(event, following, data)])


def send_to(
    project: Project, webhook_id: int, event: Event, data: dict[str, Any], subject: str
) -> bool:
    """For an event that was made for one webhook. Returns False if that no longer wants it."""
    webhooks = bulk.fetch(_SWITCHED_ON, project=project.id)
    wanting = [w for w in webhooks if w.id == webhook_id and event in w.events]
    _store(project, [_Outgoing(event, wanting, data, subject)])
    return bool(wanting)


def _store(project: Project, outgoing: Iterable[_Outgoing]) -> None:
    now = utc_now()
    envelopes = {event: payloads.envelope(project, event, {}) for event in Event}
    deliveries = [
        {
            "webhook_id": webhook.id,
            "event": each.event,
            "subject": each.subject,
            "message_id": each.message_id,
            "voter_id": each.voter_id,
            "created_at": now,
            "due_at": now,
            "payload": envelopes[each.event] | {"data": each.data},
        }
        for each in outgoing
        for webhook in each.webhooks
        if each.event in webhook.events
    ]
    bulk.insert(Delivery, deliveries)


def _of_votes(project: Project, log: ChangeLog, webhooks: Sequence[Any]) -> Iterator[_Outgoing]:
    def following(vote: Any) -> list[Any]:
        # Whoever heard of a vote should hear that it was flipped.
        flipped = vote.id in log.flipped_votes and vote.id not in log.created_votes
        return [
            webhook
            for webhook in webhooks
            if (flipped or webhook.feedback_type in (None, vote.feedback_type))
            and webhook.agent_id in (None, vote.agent_id)
        ]

    changed = log.created_votes | log.edited_votes | log.reviews_before.keys()
    for vote, data in payloads.of_votes(project, changed):
        for event in _vote_events(log, vote):
            yield _Outgoing(
                event, following(vote), data, vote.public_id, vote.message_id, vote.voter_id
            )
    for gone in log.deleted_votes:
        if gone.id not in log.created_votes:
            yield _Outgoing(Event.FEEDBACK_DELETED, following(gone), {"id": gone.public_id})


def _vote_events(log: ChangeLog, vote: Any) -> Iterator[Event]:
    if vote.id in log.created_votes:
        yield Event.FEEDBACK_CREATED
        return
    if vote.id in log.edited_votes:
        yield Event.FEEDBACK_UPDATED
    if (before := log.reviews_before.get(vote.id)) and before.status is not vote.status:
        yield Event.FEEDBACK_STATUS_CHANGED


def _of_examples(project: Project, log: ChangeLog, webhooks: Sequence[Any]) -> Iterator[_Outgoing]:
    def following(example: Any) -> list[Any]:
        return [
            webhook
            for webhook in webhooks
            if (webhook.include_auto or example.approval is Approval.HUMAN)
            # A receiver that keeps a copy of the library must not take a proposal for approved.
            and (example.approval, example.state) != (Approval.HUMAN, State.DRAFT)
            and (webhook.agent_id is None or example.agent_id in (None, webhook.agent_id))
        ]

    changed = log.created_examples | log.versions_before.keys() | log.reranked_examples
    for example, data in payloads.of_examples(project, changed):
        event = Event.GOLDEN_CREATED if example.id in log.created_examples else Event.GOLDEN_UPDATED
        yield _Outgoing(event, following(example), data, example.public_id, example.message_id)
    for gone in log.deleted_examples:
        if gone.id not in log.created_examples:
            yield _Outgoing(Event.GOLDEN_DELETED, following(gone), {"id": gone.public_id})


def _of_hand_overs(
    project: Project, log: ChangeLog, webhooks: Sequence[Any]
) -> Iterator[_Outgoing]:
    for about, voter_id, data in payloads.of_hand_overs(project, log.hand_overs):
        following = [
            w for w in webhooks if w.agent_id is None or about.agent_id in (None, w.agent_id)
        ]
        yield _Outgoing(
            Event.REVIEW_ASSIGNED, following, data, about.public_id, about.message_id, voter_id
        )
