"""A member's projects, and starting another."""

from flask import render_template
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import StringField
from wtforms.validators import InputRequired

from app.dashboard import fields
from app.dashboard.connect import start_page
from app.dashboard.guard import current_actor, current_user, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint, go, validated
from app.database.transactions import writing
from app.services.projects.permissions import Permission
from app.services.staff import members

blueprint = PageBlueprint("projects", "/settings/projects")
menu_entry = MenuEntry("settings", 80, "Projects", "projects.index")


class ProjectForm(FlaskForm):  # type: ignore[misc]
    name = StringField(
        "Name",
        [InputRequired()],
        filters=[fields.stripped],
        description="“Help Bot” gets the address help-bot.",
    )


@blueprint.get("")
@needs(Permission.VIEW)
def index() -> str:
    return render_template("settings/projects.html", form=ProjectForm())


@blueprint.post("")
@needs(Permission.ADMIN)
def create() -> ResponseReturnValue:
    name = validated(ProjectForm).name.data or ""
    with writing():
        project = members.start_project(current_actor(), current_user(), name)
    return go(start_page(project), f"Created {project.path}")
