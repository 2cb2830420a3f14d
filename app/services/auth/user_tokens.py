"""End users' JSON Web Tokens, signed with the project's secret or by its outside issuer."""

import json
from contextlib import suppress
from datetime import timedelta
from typing import Any

import jwt
from jwt.utils import base64url_decode
from pydantic import BaseModel, ValidationError

from app.errors import Invalid, NotAuthenticated, UnfitToken
from app.lib import text
from app.lib.limits import Id, Label
from app.models.base import utc_now
from app.models.projects import AnyProject, Project, ProjectGlance
from app.services.auth import issuer_keys, issuers
from app.services.chats.end_users import Identity
from app.services.projects import projects

LIFETIME = timedelta(hours=24)
_ALGORITHM = "HS256"
_MAX_AUDIENCES = 8
# An issuer whose clock runs ahead must not have its new tokens refused.
_OPTIONS: Any = {"require": ["exp", "sub", "aud"], "verify_iat": False}


class _Claims(BaseModel):
    sub: Id
    email: Label | None = None
    device_id: Label | None = None


def issue(project: Project, identity: Identity) -> str:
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
        if header.get("alg") in issuer_keys.ALGORITHMS:
            project = _project_trusting(claimed, project_path)
            claims = _verified_by_issuer(token, header.get("kid"), project)
        else:
            path, project = _project_named(claimed)
            claims = jwt.decode(
                token, project.signing_secret, [_ALGORITHM], _OPTIONS, audience=path
            )
        valid = _Claims.model_validate(text.clean_json(claims))
    except jwt.ExpiredSignatureError:
        raise UnfitToken("The token has expired") from None
    except jwt.MissingRequiredClaimError as error:
        raise UnfitToken(f"The token has no {error.claim}") from None
    except (jwt.PyJWTError, ValidationError, Invalid):
        raise NotAuthenticated from None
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


def _audiences(claimed: dict[str, Any]) -> list[str]:
    audience = claimed.get("aud")
    names = audience[:_MAX_AUDIENCES] if isinstance(audience, list) else [audience]
    return [text.clean(name) for name in names if isinstance(name, str)]


def _project_named(claimed: dict[str, Any]) -> tuple[str, ProjectGlance]:
    for path in _audiences(claimed):
        if project := projects.glance_at(path):
            return path, project
    raise NotAuthenticated


def _project_trusting(claimed: dict[str, Any], path: str | None) -> Project:
    trusting = issuers.projects_trusting(text.clean(str(claimed.get("iss"))), _audiences(claimed))
    candidates = [project for project in trusting if path in (None, project.path)]
    if len(candidates) > 1:
        raise NotAuthenticated("Not authenticated: name the project in x-project")
    if not candidates:
        raise NotAuthenticated
    return candidates[0]


def _verified_by_issuer(token: str, key_id: str | None, project: Project) -> dict[str, Any]:
    assert project.jwks_url
    for key in issuer_keys.matching(project.jwks_url, key_id):
        # The key decides the algorithm, never the token.
        with suppress(jwt.InvalidSignatureError, jwt.InvalidAlgorithmError):
            return jwt.decode(
                token,
                key,
                [key.algorithm_name],
                _OPTIONS,
                audience=project.token_audience,
                issuer=project.token_issuer,
            )
    raise NotAuthenticated
