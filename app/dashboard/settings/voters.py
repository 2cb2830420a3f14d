"""Who may vote without the backend's word: anonymous visitors, and an outside issuer's users."""

from flask import render_template, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import StringField, TextAreaField
from wtforms.validators import Length

from app.config import settings
from app.dashboard.fields import stripped
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint, go, validated
from app.database.transactions import writing
from app.errors import GoldloopError
from app.lib.limits import MAX_URL
from app.services.auth import issuers, origins
from app.services.projects import projects
from app.services.projects.permissions import Permission

blueprint = PageBlueprint("voter_settings", "/settings/voters")
menu_entry = MenuEntry("settings", 50, "Voters", "voter_settings.show")


def _line(label: str, description: str) -> StringField:
    return StringField(label, [Length(max=MAX_URL)], filters=[stripped], description=description)


class OriginsForm(FlaskForm):  # type: ignore[misc]
    allowed_origins = TextAreaField(
        "Allowed origins",
        [Length(max=20_000)],
        description="One on each line. With none, anonymous voting is off.",
    )


class IssuerForm(FlaskForm):  # type: ignore[misc]
    token_issuer = _line("Issuer", "Exactly as in the token’s iss claim, with any final slash.")
    token_audience = _line(
        "Audience", "The token’s aud claim must hold it, or else its client_id or azp."
    )
    jwks_url = _line("JWKS address", "Where the issuer publishes its public keys.")


@blueprint.get("")
@needs(Permission.MANAGE)
def show() -> str:
    project = current_project()
    return render_template(
        "settings/voters.html",
        origins_form=OriginsForm(allowed_origins="\n".join(project.allowed_origins)),
        issuer_form=IssuerForm(obj=project),
        issuer_is_shared=issuers.is_shared(project),
        server=settings(),
    )


@blueprint.post("/origins")
@needs(Permission.MANAGE)
def save_origins() -> ResponseReturnValue:
    allowed = origins.listed_in(validated(OriginsForm).allowed_origins.data or "")
    with writing(current_project()):
        projects.change_settings(current_actor(), allowed_origins=allowed)
    return go(url_for(".show"), "Saved" if allowed else "Saved. Anonymous voting is off")


@blueprint.post("/issuer")
@needs(Permission.MANAGE)
def save_issuer() -> ResponseReturnValue:
    form = validated(IssuerForm)
    with writing(current_project()):
        issuers.configure(
            current_actor(), form.token_issuer.data, form.token_audience.data, form.jwks_url.data
        )
    return go(url_for(".show"), "Saved")


@blueprint.post("/issuer/check")
@needs(Permission.MANAGE)
def check_keys() -> str:
    """Tries the address as typed, and saves nothing."""
    try:
        keys = issuers.fetch_keys(validated(IssuerForm).jwks_url.data or "")
    except GoldloopError as error:
        return render_template("settings/issuer_keys.html", error=error)
    return render_template("settings/issuer_keys.html", keys=keys)
