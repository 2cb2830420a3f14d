"""The settings for auto-approval, required reasons and the list of causes."""

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import BooleanField

from app.dashboard import fields
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint, go, validated
from app.database.transactions import writing
from app.lib.limits import MAX_REASON
from app.services.projects import projects
from app.services.projects.permissions import Permission
from app.services.review import causes, sign_off

blueprint = PageBlueprint("review_settings", "/settings")
menu_entry = MenuEntry("settings", 10, "Review", "review_settings.edit")


class SwitchesForm(FlaskForm):  # type: ignore[misc]
    auto_approve_positive = BooleanField(
        "Auto-approve positive votes",
        description="A liked answer becomes a golden example at once, marked as automatic, unless "
        "someone has voted it down. Your bot gets automatic examples only if it asks for them.",
    )
    auto_approve_negative = BooleanField(
        "Auto-approve negative votes",
        description="A disliked answer skips Pending and waits under “Needs an answer” as a draft, "
        "with a suggestion if a model is set up. It is never served until a person corrects it.",
    )
    require_reason_positive = BooleanField(
        "Require a reason for positive votes",
        description="The widget asks for one, and POST /feedback refuses a thumbs-up without it. "
        "Expect fewer votes.",
    )
    require_reason_negative = BooleanField(
        "Require a reason for negative votes",
        description="The same for a thumbs-down. Reasons make corrections and suggestions better.",
    )
    require_sign_off = BooleanField(
        "Require a second person",
        description="Whatever someone adds to, changes in or retires from the served examples "
        "waits until a colleague approves it. This holds for imports and personal API keys too.",
    )


class CausesForm(FlaskForm):  # type: ignore[misc]
    causes = fields.text_area(
        "Causes",
        MAX_REASON,
        description="One on each line. Reviewers pick the first nine by number. Earlier decisions "
        "keep the cause that they were given.",
    )


@blueprint.post("/causes")
@needs(Permission.MANAGE)
def save_causes() -> ResponseReturnValue:
    form = validated(CausesForm)
    with writing(current_project()):
        causes.replace(current_actor(), (form.causes.data or "").splitlines())
    return go(url_for(".edit"), "Causes saved")


@blueprint.route("", methods=["GET", "POST"])
@needs(Permission.MANAGE)
def edit() -> ResponseReturnValue:
    if request.method == "GET":
        return render_template(
            "settings/review.html",
            form=SwitchesForm(obj=current_project()),
            causes_form=CausesForm(causes="\n".join(causes.of_project(current_project()))),
        )
    form = validated(SwitchesForm)
    with writing(project := current_project()):
        if form.require_sign_off.data and not project.require_sign_off:
            sign_off.prepare_to_require(project)
        names = (*projects.SWITCHES, "require_sign_off")
        projects.change_settings(current_actor(), **{name: form[name].data for name in names})
    return go(url_for(".edit"), "Saved. It applies from now on")
