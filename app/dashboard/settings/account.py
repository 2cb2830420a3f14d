"""The page for changing one's own password."""

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import PasswordField
from wtforms.validators import InputRequired

from app.config import settings
from app.dashboard import fields
from app.dashboard.guard import current_user, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint, go, validated
from app.database.transactions import writing
from app.errors import Invalid
from app.services.projects.permissions import Permission
from app.services.staff import accounts
from app.web import logins

blueprint = PageBlueprint("account", "/settings/account")
menu_entry = MenuEntry("settings", 90, "Your account", "account.edit")


class PasswordChangeForm(FlaskForm):  # type: ignore[misc]
    current_password = PasswordField(
        "Current password", [InputRequired()], render_kw={"autocomplete": "current-password"}
    )
    password = fields.new_password("New password")


@blueprint.route("", methods=["GET", "POST"])
@needs(Permission.VIEW)
def edit() -> ResponseReturnValue:
    if request.method == "GET":
        has_password = settings().password_login and current_user().password_hash
        return render_template("settings/account.html", form=has_password and PasswordChangeForm())
    form, user = validated(PasswordChangeForm), current_user()
    if logins.try_password(user.email, form.current_password.data or "") is None:
        raise Invalid("Current password: that is not it")
    with writing():
        accounts.set_password(user, form.password.data or "")
    logins.log_in(user)
    return go(url_for(".edit"), "Password changed. Your other logins have ended")
