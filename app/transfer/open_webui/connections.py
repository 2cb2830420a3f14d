"""A project's connection to Open WebUI: saving it, and taking turns to sync it."""

import re
from collections.abc import Sequence
from datetime import timedelta

import sqlalchemy as sa

from app.database import leases
from app.errors import Invalid
from app.lib import http_client
from app.models.audit import Action
from app.models.base import db, utc_now
from app.models.imports import OpenWebUiConnection
from app.models.projects import Project
from app.models.todos import Task
from app.services.projects import audit
from app.services.projects.permissions import Actor

INTERVAL = timedelta(minutes=1)


def of_project(project: Project) -> OpenWebUiConnection | None:
    return db.session.scalar(sa.select(OpenWebUiConnection).filter_by(project_id=project.id))


def checked_key(key: str) -> str:
    if not re.fullmatch(r"[!-~]+", key):
        raise Invalid("The key must be pasted whole, with no spaces or accents in it")
    return key


def save(actor: Actor, url: str, encrypted_key: str | None, *, auto_approve: bool) -> None:
    """The stored key is kept only for the same address, so nobody can have it sent elsewhere."""
    url = url.rstrip("/")
    if refusal := http_client.refusal_ahead(url):
        raise Invalid(refusal)
    if "?" in url or "#" in url:
        raise Invalid("Give the address of Open WebUI's start page, with no ? or # in it")
    connection = of_project(actor.project)
    if encrypted_key is None:
        if connection is None or connection.url != url:
            raise Invalid("Enter the API key for this address")
        encrypted_key = connection.encrypted_key
    connection = connection or OpenWebUiConnection(project_id=actor.project.id)
    ask_for_sync(connection, from_the_start=connection.url != url)
    connection.url, connection.encrypted_key = url, encrypted_key
    connection.auto_approve = auto_approve
    db.session.add(connection)
    audit.record(actor, Action.OPEN_WEBUI_SAVED, http_client.parse(url).host)


def ask_for_sync(connection: OpenWebUiConnection, *, from_the_start: bool = False) -> None:
    """Makes a sync due now, and stops any that is under way."""
    leases.revoke(Task.SYNC_OPEN_WEBUI, connection.project_id, connection.project_id)
    connection.due_at = utc_now()
    connection.busy, connection.error = True, None
    if from_the_start:
        connection.read_until, connection.read_until_id, connection.synced_at = 0, "", None
        connection.skipped, connection.last_skip = 0, None


def delete(actor: Actor) -> None:
    if connection := of_project(actor.project):
        audit.record(actor, Action.OPEN_WEBUI_DELETED, http_client.parse(connection.url).host)
        db.session.delete(connection)


def projects_due() -> Sequence[Project]:
    due = OpenWebUiConnection.due_at <= utc_now()
    has_a_worker = leases.is_taken(Task.SYNC_OPEN_WEBUI, Project.id)
    query = sa.select(Project).join(OpenWebUiConnection).where(due, ~has_a_worker)
    return db.session.scalars(query).all()
