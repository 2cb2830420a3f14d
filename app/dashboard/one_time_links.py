"""The pages behind one-time links: first admin, invitation, password reset and login."""

from collections.abc import Callable
from functools import partial

from flask import render_template, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import EmailField, StringField
from wtforms.validators import InputRequired, Length

from app.config import settings
from app.dashboard import fields
from app.dashboard.guard import open_to_all
from app.dashboard.pages import PageBlueprint, go
from app.database.transactions import writing
from app.errors import Conflict, Invalid
from app.models.staff import LinkPurpose, StaffUser
from app.services.projects import projects
from app.services.staff import accounts, one_time_links
from app.web import logins

blueprint = PageBlueprint("links")


class PasswordForm(FlaskForm):  # type: ignore[misc]
    password = fields.new_password()


class SetupForm(PasswordForm):
    email = EmailField("Email", [InputRequired()], render_kw={"autocomplete": "username"})
    tenant = StringField(
        "Team", [InputRequired(), Length(max=255)], default="my-team", filters=[fields.stripped]
    )
    project = StringField(
        "Project", [InputRequired()], default="chatbot", filters=[fields.stripped]
    )


def _enter(
    template: str, form: FlaskForm, action: Callable[[], StaffUser], **context: object
) -> ResponseReturnValue:
    """Show the form, or carry it out and log its sender in."""
    error = None
    if form.validate_on_submit():
        try:
            with writing():
                user = action()
        except (Invalid, Conflict) as refusal:
            error = str(refusal)
        else:
            logins.log_in(user)
            return go(url_for("auth.home"))
    page = render_template(template, form=form, error=error, **context)
    return page, 422 if form.is_submitted() else 200


@blueprint.route("/setup/<token>", methods=["GET", "POST"])
@open_to_all
def setup(token: str) -> ResponseReturnValue:
    one_time_links.get(LinkPurpose.SETUP, token)
    existing = projects.oldest(limit=1)
    form = SetupForm(data=existing[0].url_values if existing else None)
    if not settings().password_login:
        del form.password

    def complete() -> StaffUser:
        values = (form.data.get(name) for name in ("email", "password", "tenant", "project"))
        return one_time_links.complete_setup(token, *values).user

    return _enter("auth/setup.html", form, complete)


@blueprint.route("/invitation/<token>", methods=["GET", "POST"])
@open_to_all
def invitation(token: str) -> ResponseReturnValue:
    link = one_time_links.get(LinkPurpose.INVITATION, token)
    account, signed_in = accounts.find(link.email or ""), logins.current_staff()
    form = FlaskForm() if account or not settings().password_login else PasswordForm()

    def accept() -> StaffUser:
        return one_time_links.accept_invitation(
            token, form.data.get("password", ""), signed_in
        ).user

    must_log_in = account is not None and account is not signed_in
    offers_sso = account is None and settings().oidc_issuer is not None
    context = {"link": link, "must_log_in": must_log_in, "offers_sso": offers_sso}
    return _enter("auth/invitation.html", form, accept, **context)


@blueprint.route("/reset-password/<token>", methods=["GET", "POST"])
@open_to_all
def reset_password(token: str) -> ResponseReturnValue:
    accounts.refuse_if_passwords_are_off()
    link, form = one_time_links.get(LinkPurpose.PASSWORD_RESET, token), PasswordForm()

    def reset() -> StaffUser:
        return one_time_links.reset_password(token, form.password.data or "")

    return _enter("auth/reset_password.html", form, reset, link=link)


@blueprint.route("/login/link/<token>", methods=["GET", "POST"])
@open_to_all
def log_in(token: str) -> ResponseReturnValue:
    """It takes a click, so that a chat program's preview of the link does not use it up."""
    link = one_time_links.get(LinkPurpose.LOGIN, token)
    use = partial(one_time_links.use_login, token)
    return _enter("auth/login_link.html", FlaskForm(), use, link=link)
