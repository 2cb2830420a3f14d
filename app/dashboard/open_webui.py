"""Connecting Open WebUI, and how its sync is going."""

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import BooleanField, PasswordField, URLField
from wtforms.validators import InputRequired, Length

from app.dashboard.fields import stripped
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.pages import PageBlueprint, go, validated
from app.database.transactions import writing
from app.errors import NotFound
from app.lib.limits import MAX_URL
from app.services.auth import stored_secrets
from app.services.projects.permissions import Permission
from app.transfer.open_webui import connections

blueprint = PageBlueprint("open_webui", "/connect/open-webui")


class ConnectionForm(FlaskForm):  # type: ignore[misc]
    url = URLField(
        "Address",
        [InputRequired(), Length(max=MAX_URL)],
        filters=[stripped],
        description="Its start page, as this server reaches it.",
    )
    key = PasswordField(
        "API key",
        [Length(max=MAX_URL)],
        filters=[stripped],
        description="An admin’s key, from Settings → Account in Open WebUI. It is stored "
        "encrypted, and never shown again.",
    )
    auto_approve = BooleanField(
        "Auto-approve liked answers",
        description="Otherwise they wait in the inbox. Open WebUI takes a rating’s text from the "
        "user’s browser, so turn this on only if you trust its users.",
    )


@blueprint.get("")
@needs(Permission.ADMIN)
def show() -> str:
    connection = connections.of_project(current_project())
    form = ConnectionForm(obj=connection)
    return render_template("open_webui/page.html", connection=connection, form=form)


@blueprint.get("/status")
@needs(Permission.ADMIN)
def status() -> str:
    connection = connections.of_project(current_project())
    return render_template("open_webui/status.html", connection=connection)


@blueprint.post("")
@needs(Permission.ADMIN)
def save() -> ResponseReturnValue:
    form = validated(ConnectionForm)
    key = stored_secrets.encrypt(connections.checked_key(form.key.data)) if form.key.data else None
    with writing(current_project()):
        url, auto_approve = form.url.data or "", form.auto_approve.data
        connections.save(current_actor(), url, key, auto_approve=auto_approve)
    return go(url_for(".show"), "Saved")


@blueprint.post("/sync")
@needs(Permission.ADMIN)
def sync_now() -> ResponseReturnValue:
    with writing(current_project()):
        if (connection := connections.of_project(current_project())) is None:
            raise NotFound("Open WebUI is not connected")
        connections.ask_for_sync(connection, from_the_start="everything" in request.form)
    return go(url_for(".show"))


@blueprint.post("/delete")
@needs(Permission.ADMIN)
def disconnect() -> ResponseReturnValue:
    with writing(current_project()):
        connections.delete(current_actor())
    return go(url_for(".show"), "Disconnected. The votes that were brought in stay")
