"""Erasing an end user, and how long chats are kept."""

from flask import render_template, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import BooleanField, IntegerField, StringField
from wtforms.validators import InputRequired, Length, NumberRange, Optional

from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint, go, validated
from app.database import todos
from app.database.transactions import writing
from app.errors import NotFound
from app.jobs import privacy
from app.lib.limits import MAX_ID
from app.models.todos import Task
from app.services.golden import private_details
from app.services.privacy import erasure, retention
from app.services.projects import projects
from app.services.projects.permissions import Permission

blueprint = PageBlueprint("privacy", "/settings/privacy")
menu_entry = MenuEntry("settings", 70, "Privacy", "privacy.show")


class PersonForm(FlaskForm):  # type: ignore[misc]
    user_id = StringField("User id or email", [InputRequired(), Length(max=MAX_ID)])


class RetentionForm(FlaskForm):  # type: ignore[misc]
    days = IntegerField(
        "Days to keep chats and votes",
        [Optional(), NumberRange(1, retention.MAX_DAYS)],
        description="Leave it empty to keep them for ever.",
    )
    confirmed = BooleanField()


def _page(**shown: object) -> str:
    forms = {
        "person_form": PersonForm(formdata=None),
        "retention_form": RetentionForm(formdata=None, days=current_project().retention_days),
    }
    allowed = private_details.allowed(current_project())
    return render_template("settings/privacy.html", allowed=allowed, **(forms | shown))


@blueprint.get("")
@needs(Permission.ADMIN)
def show() -> str:
    return _page()


@blueprint.post("/look-up")
@needs(Permission.ADMIN)
def look_up() -> str:
    """A POST, so that the id lands in no access log or browser history."""
    form, project = validated(PersonForm), current_project()
    typed = form.user_id.data or ""
    try:
        found = {typed: erasure.footprint(project, typed)}
    except NotFound:
        found = {
            key: erasure.footprint(project, key) for key in erasure.ids_with_email(project, typed)
        }
    return _page(person_form=form, found=found)


@blueprint.post("/erase")
@needs(Permission.ADMIN)
def erase() -> ResponseReturnValue:
    privacy.erase(current_actor(), validated(PersonForm).user_id.data or "")
    return go(url_for(".show"), "Erased")


@blueprint.post("/retention")
@needs(Permission.ADMIN)
def save_retention() -> ResponseReturnValue:
    form, project = validated(RetentionForm), current_project()
    days = form.days.data
    if days and not form.confirmed.data:
        messages, votes = retention.would_delete(project, days)
        if messages or votes:
            return render_template(
                "settings/confirm_retention.html", days=days, messages=messages, votes=votes
            )
    with writing(project):
        projects.change_settings(current_actor(), retention_days=days)
        todos.ask_for(Task.APPLY_RETENTION, project)
    return go(url_for(".show"), "Saved" if days else "Saved. Chats are kept for ever")
