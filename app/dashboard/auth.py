"""Logging in and out, and the way in from the site's root."""

import re

from flask import redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import EmailField, PasswordField
from wtforms.validators import InputRequired

from app.config import settings
from app.dashboard.connect import start_page
from app.dashboard.guard import open_to_all
from app.dashboard.pages import PageBlueprint, go
from app.database.transactions import writing
from app.errors import Busy, GoldloopError, NotAuthenticated
from app.lib.limits import MAX_URL
from app.services.staff import accounts, members, single_sign_on
from app.web import failures, logins, openid_connect
from app.web.mounting import absolute

blueprint = PageBlueprint("auth")

_AFTER_SSO = "after_sso"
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
        return go(start_page(memberships[0].project))
    return render_template("auth/no_project.html", user=user)


def _local(asked: str | None) -> str | None:
    return asked if asked and len(asked) <= MAX_URL and _LOCAL_PATH.fullmatch(asked) else None


@blueprint.route("/login", methods=["GET", "POST"])
@open_to_all
def login() -> ResponseReturnValue:
    form, destination = LoginForm(), _local(request.args.get("next"))
    if not form.is_submitted():
        return _login_page(destination)
    try:
        user = logins.try_password(form.email.data or "", form.password.data or "")
        if user is None:
            raise NotAuthenticated("That email and password do not match")
    except (Busy, NotAuthenticated) as refusal:
        failure = failures.from_exception(refusal)
        return _login_page(destination, error=failure.message), failure.status, failure.headers
    logins.log_in(user)
    return go(destination or url_for(".home"))


def _login_page(destination: str | None, **problems: str) -> str:
    return render_template(
        "auth/login.html",
        form=LoginForm(),
        destination=destination,
        server=settings(),
        fresh=not accounts.any_exist(),
        **problems,
    )


def _sso_refused(refusal: GoldloopError, destination: str | None) -> ResponseReturnValue:
    failure = failures.from_exception(refusal)
    return _login_page(destination, sso_error=failure.message), failure.status


@blueprint.get("/login/sso")
@open_to_all
def begin_sso() -> ResponseReturnValue:
    destination = session[_AFTER_SSO] = _local(request.args.get("next"))
    try:
        return redirect(openid_connect.begin(absolute(url_for(".finish_sso"))))
    except GoldloopError as refusal:
        return _sso_refused(refusal, destination)


@blueprint.get(openid_connect.CALLBACK_PATH)
@open_to_all
def finish_sso() -> ResponseReturnValue:
    destination = session.pop(_AFTER_SSO, None)
    try:
        person = openid_connect.finish()
        with writing():
            admission = single_sign_on.admit(person)
    except GoldloopError as refusal:
        return _sso_refused(refusal, destination)
    logins.log_in(admission.user)
    # The destination may be the page of an invitation that has now been used.
    return go(
        url_for(".home") if admission.accepted_invitations or not destination else destination
    )


@blueprint.post("/logout")
@open_to_all
def logout() -> ResponseReturnValue:
    logins.log_out()
    return go(url_for(".login"))
