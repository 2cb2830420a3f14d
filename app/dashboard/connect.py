"""The Connect page: each stack's settings, and what has come in."""

import zlib

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from markupsafe import Markup
from wtforms import BooleanField, IntegerField, StringField
from wtforms.validators import InputRequired, Length

from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint, validated
from app.database.transactions import writing
from app.lib.limits import MAX_ID
from app.models.projects import Project
from app.services.auth import api_keys, user_tokens
from app.services.chats.end_users import Identity
from app.services.projects.permissions import Permission
from app.services.traces import arrivals, environments, score_names, scores
from app.web.mounting import public_url

blueprint = PageBlueprint("connect", "/connect")
menu_entry = MenuEntry("setup", 65, "Connect", "connect.index", icon="bolt")

STACKS = {
    "http": "Any bot, over HTTP",
    "librechat": "LibreChat",
    "dify": "Dify",
    "open-webui": "Open WebUI",
    "litellm": "litellm",
    "langfuse": "LangChain or a Langfuse SDK",
    "vercel": "Vercel AI SDK",
    "otel": "OpenTelemetry or Phoenix",
    "mcp": "MCP",
}


class ScoreNameForm(FlaskForm):  # type: ignore[misc]
    name = StringField("Name", [InputRequired(), Length(max=MAX_ID)])
    is_thumb = BooleanField()


class ScaleForm(FlaskForm):  # type: ignore[misc]
    name = StringField("Name", [InputRequired(), Length(max=MAX_ID)])
    scale = IntegerField("Scale", [InputRequired()])


class EnvironmentForm(FlaskForm):  # type: ignore[misc]
    name = StringField("Name", [InputRequired(), Length(max=MAX_ID)])
    is_on = BooleanField()


def start_page(project: Project) -> str:
    """A project opens on this page until its first answer or vote has come."""
    endpoint = "inbox.show" if arrivals.any_yet(project) else "connect.index"
    return url_for(endpoint, **project.url_values)


def _stack() -> str:
    asked = request.args.get("stack", "")
    return asked if asked in STACKS else next(iter(STACKS))


def _arrivals() -> str:
    project = current_project()
    return render_template(
        "connect/arrivals.html",
        answers=arrivals.answers(project),
        guesses=arrivals.guesses(project),
        skipped=arrivals.skipped_traces(project),
        scores=arrivals.scores(project),
    )


def _switches() -> str:
    project = current_project()
    return render_template(
        "connect/switches.html",
        environments=environments.of(project),
        names=score_names.of(project),
        scales=score_names.SCALES,
    )


def _watched(name: str, endpoint: str, html: str) -> str:
    """Wraps a part of the page so that it refreshes itself. It is empty if nothing has changed."""
    digest = f"{zlib.crc32(html.encode()):x}"
    if digest == request.args.get("seen"):
        return ""
    url = url_for(endpoint, seen=digest)
    return render_template("connect/watched.html", name=name, url=url, html=Markup(html))


@blueprint.get("")
@needs(Permission.VIEW)
def index(new_key: str | None = None) -> str:
    """With a token for a made-up user, the first example works as it is, and needs no API key."""
    project, may_vote = current_project(), current_actor().can(Permission.WRITE_MESSAGES)
    return render_template(
        "connect/index.html",
        stacks=STACKS,
        stack=_stack(),
        server=public_url(),
        new_key=new_key,
        token=user_tokens.issue(project, Identity.of("test-user", None)) if may_vote else None,
        arrivals=Markup(_watched("arrivals", "connect.watch", _arrivals())),
        switches=Markup(_watched("switches", "connect.watch_switches", _switches())),
    )


@blueprint.get("/arrivals")
@needs(Permission.VIEW)
def watch() -> ResponseReturnValue:
    """A 204 leaves the page alone, with its focus and any open list."""
    return _watched("arrivals", "connect.watch", _arrivals()) or ("", 204)


@blueprint.get("/switches")
@needs(Permission.VIEW)
def watch_switches() -> ResponseReturnValue:
    return _watched("switches", "connect.watch_switches", _switches()) or ("", 204)


@blueprint.post("/key")
@needs(Permission.ADMIN)
def create_key() -> str:
    with writing(current_project()):
        needed = Permission.WRITE_MESSAGES, Permission.READ_GOLDEN
        secret = api_keys.create(current_actor(), STACKS[_stack()], needed)
    return index(secret)


@blueprint.post("/stack")
@needs(Permission.ADMIN)
def switch_stack() -> str:
    """Only the page still has a new key, so it sends the key along to the next tab."""
    return index(request.form.get("new_key"))


@blueprint.post("/score-names")
@needs(Permission.MANAGE)
def switch_score_name() -> ResponseReturnValue:
    form = validated(ScoreNameForm)
    with writing(current_project()):
        scores.switch_name(current_actor(), form.name.data or "", form.is_thumb.data)
    return "", 204


@blueprint.post("/scales")
@needs(Permission.MANAGE)
def set_scale() -> ResponseReturnValue:
    form = validated(ScaleForm)
    with writing(current_project()):
        scores.set_scale(current_actor(), form.name.data or "", form.scale.data or 0)
    return "", 204


@blueprint.post("/environments")
@needs(Permission.MANAGE)
def switch_environment() -> ResponseReturnValue:
    form = validated(EnvironmentForm)
    with writing(current_project()):
        environments.switch(current_actor(), form.name.data or "", form.is_on.data)
    return "", 204
