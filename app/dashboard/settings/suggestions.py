"""The model in use, and suggestions prepared ahead of the reviewer."""

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import BooleanField, IntegerField
from wtforms.validators import InputRequired, NumberRange

from app.config import settings
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint, go, validated
from app.database.transactions import writing
from app.jobs.suggestions import start_connection_check
from app.llm import connection_check
from app.retrieval import embedders
from app.services.projects.permissions import Permission
from app.services.suggestions import prepared_suggestions
from app.services.suggestions import queue as suggestion_queue

blueprint = PageBlueprint("suggestion_settings", "/settings/suggestions")
menu_entry = MenuEntry("settings", 20, "Suggestions", "suggestion_settings.edit")


class PreparingForm(FlaskForm):  # type: ignore[misc]
    enabled = BooleanField(
        "Prepare suggestions for new negative votes",
        description="One for each disliked answer, so that it is ready when a reviewer opens it. "
        "Suggestions that people ask for go first.",
    )
    daily_cap = IntegerField(
        "Most to prepare in a day",
        [InputRequired(), NumberRange(0, 100_000)],
        description="Those for auto-approved negatives count too. The day is UTC’s.",
    )


@blueprint.route("", methods=["GET", "POST"])
@needs(Permission.MANAGE)
def edit() -> ResponseReturnValue:
    project = current_project()
    if request.method == "POST":
        form = validated(PreparingForm)
        with writing(project):
            prepared_suggestions.configure(
                current_actor(), form.enabled.data, form.daily_cap.data or 0
            )
        return go(url_for(".edit"), "Saved")
    return render_template(
        "settings/suggestions.html",
        form=PreparingForm(
            enabled=project.prepare_suggestions_since is not None,
            daily_cap=project.suggestion_daily_cap,
        ),
        server=settings(),
        embedder=embedders.configured(),
        made_today=prepared_suggestions.made_today(project),
    )


@blueprint.route("/test", methods=["GET", "POST"])
@needs(Permission.MANAGE)
def test_connection() -> str:
    if request.method == "POST":
        suggestion_queue.model_name()
        start_connection_check(current_project())
    return render_template("settings/connection.html", check=connection_check.latest())
