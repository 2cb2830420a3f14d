"""The outside issuer, such as Auth0, whose tokens a project accepts."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from app.errors import Invalid
from app.models.base import db
from app.models.projects import Project
from app.services.auth import issuer_keys
from app.services.projects import projects
from app.services.projects.permissions import Actor


def configure(actor: Actor, issuer: str | None, audience: str | None, jwks_url: str | None) -> None:
    given = (issuer, audience, jwks_url)
    if any(given) and not all(given):
        raise Invalid("Fill in the issuer, the audience and the JWKS address, or clear all three")
    if jwks_url:
        issuer_keys.check_address(jwks_url)
    projects.change_settings(
        actor,
        token_issuer=issuer or None,
        token_audience=audience or None,
        jwks_url=jwks_url or None,
    )


def projects_trusting(issuer: str, audiences: Collection[str]) -> Sequence[Project]:
    trusting = Project.token_issuer == issuer, Project.token_audience.in_(audiences)
    return db.session.scalars(sa.select(Project).where(*trusting)).all()


def is_shared(project: Project) -> bool:
    """Then a token alone does not say which project it is for."""
    issuer, audience = project.token_issuer, project.token_audience
    return bool(issuer and audience and len(projects_trusting(issuer, [audience])) > 1)
