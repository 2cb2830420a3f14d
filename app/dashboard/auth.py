"""Logging in and out, and the way in from the site's root."""

import re

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import EmailField, PasswordField
from wtforms.validators import InputRequired

from app.dashboard.guard import open_to_all
from app.dashboard.pages import PageBlueprint, go
from app.errors import Busy, NotAuthenticated
from app.services.staff import accounts, members
from app.web import failures, logins

blueprint = PageBlueprint("auth")

# Browsers read a backslash as a slash, and skip tabs and line breaks.
_LOCAL_PATH = re.compile(r"/(?![/\\])[^\\\x00-\x1f]*")


class LoginForm(FlaskForm):  # type: ignore[misc]
    email = EmailField(
        "Email", [InputRequired()], render_kw={"autocomplete": "username", "autofocus": True}
    )
    password = PasswordField(
        "Password", [InputRequired()], render_kw={"autocomplete": "current-password"}
    )


@blueprint.get("/")
@open_to_all
def home() -> ResponseReturnValue:
    user = logins.current_staff()
    if user is None:
        return go(url_for(".login"))
    if memberships := members.of_user(user):
        return go(url_for("inbox.show", **memberships[0].project.url_values))
    return render_template("auth/no_project.html", user=user)


def _destination() -> str:
    asked = request.args.get("next", "")
    return asked if _LOCAL_PATH.fullmatch(asked) else url_for(".home")


@blueprint.route("/login", methods=["GET", "POST"])
@open_to_all
def login() -> ResponseReturnValue:
    form = LoginForm()
    if not form.is_submitted():
        return _login_page(form)
    try:
        user = logins.try_password(form.email.data or "", form.password.data or "")
        if user is None:
            raise NotAuthenticated("That email and password do not match")
    except (Busy, NotAuthenticated) as refusal:
        failure = failures.from_exception(refusal)
        return _login_page(form, failure.message), failure.status, failure.headers
    logins.log_in(user)
    return go(_destination())


def _login_page(form: LoginForm, error: str | None = None) -> str:
    return render_template(
        "auth/login.html", form=form, error=error, fresh=not accounts.any_exist()
    )


@blueprint.post("/logout")
@open_to_all
def logout() -> ResponseReturnValue:
    logins.log_out()
    return go(url_for(".login"))
