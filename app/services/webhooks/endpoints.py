"""Adding, changing and deleting a project's webhooks."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from app.errors import Invalid, NotFound
from app.lib import http_client
from app.models.audit import Action
from app.models.base import db
from app.models.feedback import FeedbackType
from app.models.projects import Project
from app.models.webhooks import Format, Webhook
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.webhooks import sending

MAX_WEBHOOKS = 20


@dataclass(frozen=True, kw_only=True)
class Choices:
    url: str
    events: list[str]
    format: Format = Format.JSON
    feedback_type: FeedbackType | None = None
    agent_id: str | None = None
    include_auto: bool = False
    enabled: bool = True


def of_project(project: Project) -> Sequence[Webhook]:
    query = sa.select(Webhook).filter_by(project_id=project.id).order_by(Webhook.id)
    return db.session.scalars(query).all()


def get(project: Project, public_id: str) -> Webhook:
    query = sa.select(Webhook).filter_by(project_id=project.id, public_id=public_id)
    webhook = db.session.scalar(query)
    if webhook is None:
        raise NotFound("Webhook not found")
    return webhook


def host_of(webhook: Webhook) -> str:
    """What may be shown of its address. The rest can be a secret, as Slack's is."""
    return http_client.parse(webhook.url).host


def create(actor: Actor, choices: Choices) -> Webhook:
    if len(of_project(actor.project)) >= MAX_WEBHOOKS:
        raise Invalid(f"A project may have at most {MAX_WEBHOOKS} webhooks")
    webhook = Webhook(project_id=actor.project.id, secret=sending.new_secret())
    change(actor, webhook, choices)
    return webhook


def change(actor: Actor, webhook: Webhook, choices: Choices) -> None:
    http_client.parse(choices.url)
    if not choices.events:
        raise Invalid("Choose at least one event")
    for name, value in vars(choices).items():
        setattr(webhook, name, value)
    db.session.add(webhook)
    _keep_flag(actor.project)
    audit.record(actor, Action.WEBHOOK_SAVED, host_of(webhook))


def rotate_secret(actor: Actor, webhook: Webhook) -> None:
    webhook.secret = sending.new_secret()
    audit.record(actor, Action.WEBHOOK_SAVED, host_of(webhook), changed="secret")


def switch_off(project: Project, webhook: Webhook) -> None:
    webhook.enabled = False
    _keep_flag(project)


def delete(actor: Actor, webhook: Webhook) -> None:
    audit.record(actor, Action.WEBHOOK_DELETED, host_of(webhook))
    db.session.delete(webhook)
    _keep_flag(actor.project)


def _keep_flag(project: Project) -> None:
    project.has_webhooks = any(webhook.enabled for webhook in of_project(project))
