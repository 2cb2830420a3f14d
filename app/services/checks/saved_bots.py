"""The bots that the worker asks, and their schedules."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import timedelta

import sqlalchemy as sa

from app.errors import Conflict, Invalid, NotFound
from app.lib import http_client
from app.models.audit import Action
from app.models.base import db, utc_now
from app.models.checks import IS_RUNNING, CheckRun, Ending, SavedBot
from app.models.projects import Project
from app.services.auth import stored_secrets
from app.services.checks import runs
from app.services.checks.endpoints import Endpoint
from app.services.checks.snapshots import Selection
from app.services.projects import audit
from app.services.projects.permissions import Actor, operator_actor

MAX_BOTS = 20
_STORED_AS_GIVEN = [field.name for field in fields(Endpoint) if field.name != "key"]


@dataclass(frozen=True, kw_only=True)
class Choices:
    name: str
    endpoint: Endpoint
    # It is stored in place of the endpoint's key. With none, the stored one stays unless dropped.
    encrypted_key: str | None = None
    drop_key: bool = False
    agent_id: str | None = None
    example_limit: int | None = None
    phrasings: int = 0
    every_hours: int | None = None


def of_project(project: Project) -> Sequence[SavedBot]:
    query = sa.select(SavedBot).filter_by(project_id=project.id).order_by(SavedBot.id)
    return db.session.scalars(query).all()


def get(project: Project, public_id: str) -> SavedBot:
    bot = db.session.scalar(
        sa.select(SavedBot).filter_by(project_id=project.id, public_id=public_id)
    )
    if bot is None:
        raise NotFound("Bot not found")
    return bot


def host_of(bot: SavedBot) -> str:
    """What every member may see of its address. The rest can hold a secret."""
    return http_client.parse(bot.url).host


def endpoint_of(bot: SavedBot) -> Endpoint:
    """It decrypts the key, so call it outside a transaction."""
    key = stored_secrets.decrypt(bot.encrypted_key) if bot.encrypted_key else None
    return Endpoint(key=key, **{name: getattr(bot, name) for name in _STORED_AS_GIVEN})


def create(actor: Actor, choices: Choices) -> SavedBot:
    if len(of_project(actor.project)) >= MAX_BOTS:
        raise Invalid(f"A project may have at most {MAX_BOTS} bots")
    bot = SavedBot(project_id=actor.project.id)
    change(actor, bot, choices)
    return bot


def change(actor: Actor, bot: SavedBot, choices: Choices) -> None:
    if any(other is not bot and other.name == choices.name for other in of_project(actor.project)):
        raise Conflict("Another bot has that name")
    if choices.encrypted_key or choices.drop_key:
        bot.encrypted_key = choices.encrypted_key
    elif bot.encrypted_key and _server(bot.url) != _server(choices.endpoint.url):
        # Or anyone who may edit the address could have the key sent to themselves.
        raise Invalid("The address is on another server now, so enter the key again")
    if bot.id and bot.name != choices.name:
        # Its runs follow, so that the next one still has a baseline.
        db.session.execute(sa.update(CheckRun).filter_by(bot_id=bot.id).values(name=choices.name))
    if choices.every_hours != bot.every_hours:
        bot.every_hours = choices.every_hours
        _schedule(bot)
    for name in _STORED_AS_GIVEN:
        setattr(bot, name, getattr(choices.endpoint, name))
    bot.name, bot.agent_id, bot.phrasings = choices.name, choices.agent_id, choices.phrasings
    bot.example_limit, bot.schedule_error = choices.example_limit, None
    db.session.add(bot)
    audit.record(actor, Action.BOT_SAVED, bot.name, host=host_of(bot))


def _server(url: str) -> http_client.Target:
    return replace(http_client.parse(url), path="")


def delete(actor: Actor, bot: SavedBot) -> None:
    """Its runs stay."""
    if run := _run_under_way(bot):
        runs.stop(actor.project, run, Ending.CANCELLED)
    audit.record(actor, Action.BOT_DELETED, bot.name)
    db.session.delete(bot)


def _run_under_way(bot: SavedBot) -> CheckRun | None:
    return db.session.scalar(sa.select(CheckRun).where(IS_RUNNING, CheckRun.bot_id == bot.id))


def start(actor: Actor, bot: SavedBot, model: str | None = None) -> CheckRun:
    """`model` takes the place of the saved one, for this run alone."""
    if _run_under_way(bot):
        raise Conflict("This bot is being checked already. Wait for that run, or cancel it")
    selection = Selection(
        name=bot.name,
        agent_id=bot.agent_id,
        limit=bot.example_limit,
        phrasings=bot.phrasings,
        model=None if bot.body else model or bot.model,
    )
    return runs.start(actor, selection, bot)


def _schedule(bot: SavedBot) -> None:
    bot.next_run_at = utc_now() + timedelta(hours=bot.every_hours) if bot.every_hours else None


def due() -> Sequence[SavedBot]:
    return db.session.scalars(sa.select(SavedBot).where(SavedBot.next_run_at <= utc_now())).all()


def start_if_due(project: Project, bot_id: int, error: str | None = None) -> None:
    """With `error`, it notes why the run could not start, and waits for the next time."""
    bot = next((bot for bot in due() if bot.id == bot_id), None)
    if bot:
        _schedule(bot)
        bot.schedule_error = error
        if not error and not _run_under_way(bot):
            start(replace(operator_actor(project), name="The schedule"), bot)
