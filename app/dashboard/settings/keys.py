"""API keys, and the secret that signs end users' tokens."""

from flask import render_template, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import SelectChoice, SelectMultipleField, StringField
from wtforms.validators import DataRequired, Length

from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint, go, validated
from app.database.transactions import writing
from app.lib.limits import MAX_ID
from app.services.auth import api_keys
from app.services.projects import projects
from app.services.projects.permissions import Permission

blueprint = PageBlueprint("keys", "/settings/keys")
menu_entry = MenuEntry("settings", 40, "API keys", "keys.index")

_MEANINGS = {
    Permission.WRITE_MESSAGES: "Record answers, and vote for users",
    Permission.READ_GOLDEN: "Match golden examples and search documents",
    Permission.WRITE_DOCUMENTS: "Add and delete documents",
    Permission.VIEW: "Read and export feedback, stats and the library",
    Permission.REVIEW: "Resolve, dismiss, suggest and edit examples",
    Permission.MANAGE: "All of review, and delete and change settings",
    Permission.ADMIN: "Erase end users",
}


class KeyForm(FlaskForm):  # type: ignore[misc]
    name = StringField("Name", [DataRequired(), Length(max=MAX_ID)])
    permissions = SelectMultipleField(
        "Permissions",
        choices=[SelectChoice(*meaning) for meaning in _MEANINGS.items()],
        coerce=Permission,
        default=[Permission.WRITE_MESSAGES, Permission.READ_GOLDEN],
    )


def _page(**shown_once: str) -> str:
    keys = api_keys.active(current_project())
    return render_template(
        "settings/keys.html", keys=keys, form=KeyForm(formdata=None), **shown_once
    )


@blueprint.get("")
@needs(Permission.ADMIN)
def index() -> str:
    return _page()


@blueprint.post("")
@needs(Permission.ADMIN)
def create() -> str:
    form = validated(KeyForm)
    with writing(current_project()):
        secret = api_keys.create(current_actor(), form.name.data or "", form.permissions.data or ())
    return _page(new_key=secret)


@blueprint.post("/<key_id>/revoke")
@needs(Permission.ADMIN)
def revoke(key_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        api_keys.revoke(current_actor(), key_id)
    return go(url_for(".index"), "Key revoked")


@blueprint.post("/rotate-secret")
@needs(Permission.ADMIN)
def rotate_secret() -> str:
    with writing(current_project()):
        secret = projects.rotate_signing_secret(current_actor())
    return _page(new_secret=secret)
