"""A webhook that points at a server on loopback."""

import json

from app.jobs.webhooks import deliver_webhooks
from app.models.webhooks import Event
from app.services.webhooks import endpoints

# A worker sends the digest and alerts by the clock, at any moment of a test that has one.
_UNASKED = Event.TEST, Event.INSIGHTS_DIGEST, Event.TOPIC_ALERT
ALL_EVENTS = [event.value for event in Event if event not in _UNASKED]


def add_webhook(team, url="https://example.com/never-called", **choices):
    with team.operating() as operator:
        return endpoints.create(
            operator, endpoints.Choices(url=url, **{"events": ALL_EVENTS} | choices)
        )


def delivered(team, receiver):
    """Runs the job, and returns the bodies that have arrived since the last call."""
    with team.app.app_context():
        deliver_webhooks()
    bodies = [json.loads(body) for *_, body in receiver.requests]
    receiver.requests.clear()
    return bodies
