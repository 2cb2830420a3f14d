"""Members, their roles, invitations and password resets."""

from flask import render_template, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import EmailField, SelectChoice, SelectField
from wtforms.validators import InputRequired

from app.dashboard.guard import current_actor, current_project, current_user, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint, go, validated
from app.database.transactions import writing
from app.models.staff import Role
from app.services.projects.permissions import Permission
from app.services.staff import members, one_time_links
from app.web.mounting import absolute

blueprint = PageBlueprint("members", "/settings/members")
menu_entry = MenuEntry("settings", 30, "Members", "members.index")


class RoleForm(FlaskForm):  # type: ignore[misc]
    role = SelectField(
        "Role",
        choices=[SelectChoice(role, role.capitalize()) for role in Role],
        coerce=Role,
        default=Role.REVIEWER,
    )


class InvitationForm(RoleForm):
    email = EmailField("Email", [InputRequired()])


def _page(**shown_once: str) -> str:
    return render_template(
        "settings/members.html",
        memberships=members.of_project(current_project()),
        invitations=one_time_links.open_invitations(current_project()),
        form=InvitationForm(formdata=None),
        **shown_once,
    )


@blueprint.get("")
@needs(Permission.ADMIN)
def index() -> str:
    return _page()


@blueprint.post("/invite")
@needs(Permission.ADMIN)
def invite() -> str:
    form = validated(InvitationForm)
    with writing(current_project()):
        token = one_time_links.invite(
            current_actor(), current_user(), form.email.data or "", form.role.data
        )
    return _page(
        link=absolute(url_for("links.invitation", token=token)),
        link_purpose=f"Send this invitation link to {form.email.data}. It works once, for 7 days.",
    )


@blueprint.post("/revoke-invitation")
@needs(Permission.ADMIN)
def revoke_invitation() -> ResponseReturnValue:
    email = validated(InvitationForm).email.data or ""
    with writing(current_project()):
        one_time_links.revoke_invitation(current_actor(), email)
    return go(url_for(".index"), "Invitation revoked")


@blueprint.post("/<user_id>/role")
@needs(Permission.ADMIN)
def change_role(user_id: str) -> ResponseReturnValue:
    role = validated(RoleForm).role.data
    with writing(current_project()):
        members.change_role(current_actor(), members.get(current_project(), user_id), role)
    stepped_down = user_id == current_user().public_id and role is not Role.ADMIN
    return go(url_for("inbox.show" if stepped_down else ".index"), "Role changed")


@blueprint.post("/<user_id>/reset-password")
@needs(Permission.ADMIN)
def reset_password(user_id: str) -> str:
    with writing(current_project()):
        user = members.get(current_project(), user_id).user
        token = one_time_links.issue_password_reset(current_actor(), current_user(), user)
    return _page(
        link=absolute(url_for("links.reset_password", token=token)),
        link_purpose=f"Send this password-reset link to {user.email}. It works once, for a day.",
    )


@blueprint.post("/<user_id>/remove")
@needs(Permission.ADMIN)
def remove(user_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        members.remove(current_actor(), members.get(current_project(), user_id))
    return go(url_for(".index"), "Removed from the project")
