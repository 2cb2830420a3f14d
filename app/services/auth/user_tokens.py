"""End users' JSON Web Tokens, signed with the project's secret or by its outside issuer."""

import json
from contextlib import suppress
from datetime import timedelta
from typing import Any

import jwt
from jwt.utils import base64url_decode
from pydantic import BaseModel, FiniteFloat, ValidationError, field_validator

from app.errors import Invalid, NotAuthenticated, UnfitToken
from app.lib import text
from app.lib.limits import Id, Label
from app.models.base import utc_now
from app.models.projects import AnyProject, Project, VotingProject
from app.services.auth import issuers
from app.services.chats.end_users import Identity
from app.services.projects import projects

LIFETIME = timedelta(hours=24)
_ALGORITHM = "HS256"
_MAX_AUDIENCES = 8
# An issuer whose clock runs ahead must not have its new tokens refused. PyJWT's own leeway would
# also lengthen each token's life, and it refuses a number as `sub`, so _Claims checks both.
_CLOCK_LEEWAY_SECONDS = 60
_OPTIONS: Any = {
    "require": ["exp", "sub"],
    **dict.fromkeys(("verify_iat", "verify_nbf", "verify_sub"), False),
}


class _Claims(BaseModel):
    sub: Id
    email: Label | None = None
    device_id: Label | None = None
    nbf: FiniteFloat | None = None

    @field_validator("sub", mode="before")
    @classmethod
    def _number_as_text(cls, sub: object) -> object:
        """Many backends put their numeric user id there."""
        return str(sub) if type(sub) is int else sub


def issue(project: AnyProject, identity: Identity) -> str:
    claims = {
        "sub": identity.user_id,
        "aud": project.path,
        "exp": utc_now() + LIFETIME,
        "email": identity.email,
        "device_id": identity.device_id,
    }
    filled = {name: value for name, value in claims.items() if value}
    return jwt.encode(filled, project.signing_secret, _ALGORITHM)


def authenticate(token: str, project_path: str | None = None) -> tuple[AnyProject, Identity]:
    """`project_path` chooses between projects that trust the same outside issuer."""
    try:
        header, claimed = _unverified(token)
        project: AnyProject
        if header.get("alg") in issuers.ALGORITHMS:
            project = _project_trusting(claimed, project_path)
            claims = _verified_by_issuer(token, header.get("kid"), project)
        else:
            project = _project_named(claimed)
            claims = jwt.decode(
                token, project.signing_secret, [_ALGORITHM], _OPTIONS, audience=project.path
            )
        valid = _Claims.model_validate(text.clean_json(claims))
    except jwt.ExpiredSignatureError:
        raise UnfitToken("The token has expired") from None
    except jwt.MissingRequiredClaimError as error:
        raise UnfitToken(f"The token has no {error.claim}") from None
    except (jwt.PyJWTError, ValidationError, Invalid):
        raise NotAuthenticated from None
    if valid.nbf and valid.nbf > utc_now().timestamp() + _CLOCK_LEEWAY_SECONDS:
        raise UnfitToken("The token is not valid yet")
    return project, Identity.of(valid.sub, valid.device_id, valid.email)


def _unverified(token: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the claims, good only for choosing the key to verify with."""
    try:
        header, claimed = (json.loads(base64url_decode(part)) for part in token.split(".", 2)[:2])
    except (ValueError, RecursionError):
        raise NotAuthenticated from None
    if not (isinstance(header, dict) and isinstance(claimed, dict)):
        raise NotAuthenticated
    return header, claimed


def _audiences(audience: object) -> list[str]:
    names = audience[:_MAX_AUDIENCES] if isinstance(audience, list) else [audience]
    return [text.clean(name) for name in names if isinstance(name, str)]


def _project_named(claimed: dict[str, Any]) -> VotingProject:
    for path in _audiences(claimed.get("aud")):
        if project := projects.find_for_voting(path):
            return project
    raise NotAuthenticated


def _project_trusting(claimed: dict[str, Any], path: str | None) -> Project:
    """This is the check of the audience, which the token's signature then confirms."""
    # Cognito's access tokens and Clerk's session tokens have no `aud`, and name their client.
    audience = claimed.get("aud") or claimed.get("client_id") or claimed.get("azp")
    trusting = issuers.projects_trusting(text.clean(str(claimed.get("iss"))), _audiences(audience))
    candidates = [project for project in trusting if path in (None, project.path)]
    if len(candidates) > 1:
        raise NotAuthenticated("Not authenticated: name the project in x-project")
    if not candidates:
        raise NotAuthenticated
    return candidates[0]


def _verified_by_issuer(token: str, key_id: str | None, project: Project) -> dict[str, Any]:
    assert project.jwks_url
    for key in issuers.keys_for(project.jwks_url, key_id):
        # The key decides the algorithm, never the token.
        with suppress(jwt.InvalidSignatureError, jwt.InvalidAlgorithmError):
            options: Any = _OPTIONS | {"verify_aud": False}
            algorithms = [key.algorithm_name]
            return jwt.decode(token, key, algorithms, options, issuer=project.token_issuer)
    raise NotAuthenticated
