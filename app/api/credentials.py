"""Works out who is calling: by bearer token, else guest headers, else the staff cookie."""

from collections.abc import Sequence

from flask import request

from app.api.contracts.tenants_schemas import ProjectPath
from app.errors import Forbidden, Invalid, NotAuthenticated
from app.lib import text
from app.lib.limits import MAX_ID
from app.models.chats import UserKind
from app.models.projects import AnyProject, Project
from app.models.staff import StaffUser
from app.services.auth import api_keys, origins, user_tokens
from app.services.chats.end_users import Identity, Proof, Voter
from app.services.projects import permissions, projects
from app.services.projects.permissions import Actor, Permission
from app.services.staff import members
from app.web import csrf
from app.web.logins import current_staff

_CHECKED_BASIC_KEY = "goldloop.basic_key"


def _header(name: str) -> str | None:
    # WSGI hands over headers as Latin-1, but clients write ids in UTF-8.
    raw = request.headers.get(name, "")
    if not raw:
        return None
    try:
        value = raw.encode("latin-1").decode()
    except UnicodeError:
        value = raw
    if len(value) > MAX_ID and name != "x-project":
        raise Invalid(f"{name}: at most {MAX_ID} characters")
    return text.clean(value).strip() or None


def _bearer() -> str | None:
    header = request.headers.get("Authorization", "")
    scheme, _, token = header.partition(" ")
    # Basic credentials are meant for a proxy in front of this server.
    return token.strip() if scheme.lower() == "bearer" else None


def _basic_pair() -> tuple[str, str] | None:
    """Langfuse's keys: the project's path, and an API key."""
    given = request.authorization
    if given and given.type == "basic" and (given.password or "").startswith(api_keys.PREFIX):
        return given.username or "", given.password or ""
    return None


def api_key() -> str | None:
    """The key that the request is limited by. A Basic pair counts only once it has been checked."""
    token: str | None = request.environ.get(_CHECKED_BASIC_KEY) or _bearer()
    return token if token and token.startswith(api_keys.PREFIX) else None


def project_of_key(any_of: Sequence[Permission], basic: bool) -> AnyProject | None:
    """Gives the API key's project, or None for any other kind of credential.

    With `basic`, the key may also come in Langfuse's pair.
    """
    if basic and (pair := _basic_pair()):
        path, secret = pair
        project = api_keys.project_of(secret, any_of)
        if path != project.path:
            raise NotAuthenticated(f"The public key must be {project.path}")
        request.environ[_CHECKED_BASIC_KEY] = secret
        return project
    key = api_key()
    return api_keys.project_of(key, any_of) if key else None


def visitor_with_public_key() -> tuple[Project, Voter] | None:
    """Langfuse's browser SDK sends only the project's path. It is known by its address."""
    path = _bearer()
    if not path or "/" not in path:
        return None
    project = projects.find(text.clean(path))
    if not (project and origins.allows(project, request.origin)):
        raise NotAuthenticated("The public key alone works only from the project's allowed origins")
    identity = Identity.of(request.remote_addr or "", "browser")
    return project, Voter(identity, Proof.HEADERS_FROM_ALLOWED_ORIGIN)


def _path_project() -> str | None:
    if "tenantId" not in (request.view_args or {}):
        return None
    path = ProjectPath.model_validate(request.view_args)
    return f"{path.tenantId}/{path.projectId}"


def _has_guest_headers() -> bool:
    return "x-user-id" in request.headers and "x-device-id" in request.headers


def _staff_actor() -> Actor:
    user = current_staff()
    if user is None:
        raise NotAuthenticated
    csrf.refuse_cross_site_write()
    named = _path_project() or _header("x-project")
    for membership in members.of_user(user):
        if named in (None, membership.project.path):
            return permissions.member_actor(membership)
    raise Forbidden("You are not a member of that project" if named else "You have no project")


def actor(any_of: Sequence[Permission]) -> Actor:
    token = _bearer()
    if token is None:
        found = _staff_actor()
    elif token.startswith(api_keys.PREFIX):
        found = api_keys.authenticate(token)
    else:
        user_tokens.authenticate(token, _header("x-project"))
        raise permissions.missing(any_of)
    if _path_project() not in (None, found.project.path):
        raise Forbidden("This API key belongs to another project")
    found.require(*any_of)
    return found


def voter() -> tuple[AnyProject, Voter | None]:
    token = _bearer()
    if token is None:
        if _has_guest_headers():
            return _guest()
        staff = _staff_actor()
        return staff.project, _as_voter(staff.user)
    if token.startswith(api_keys.PREFIX):
        return _through_key(token)
    project, identity = user_tokens.authenticate(token, _header("x-project"))
    return project, Voter(identity, Proof.CREDENTIAL)


def projects_of_cookie() -> list[Project]:
    """Every project of a staff member who votes by cookie and names none, the latest first."""
    if _bearer() is not None or _has_guest_headers() or _header("x-project"):
        return []
    user = current_staff()
    return [membership.project for membership in members.of_user(user)] if user else []


def _as_voter(user: StaffUser | None) -> Voter | None:
    if user is None:
        return None
    return Voter(Identity(UserKind.STAFF, user.public_id, email=user.email), Proof.CREDENTIAL)


def _through_key(secret: str) -> tuple[AnyProject, Voter | None]:
    if request.headers.get("x-user-id", "").strip():
        project = api_keys.project_of(secret, [Permission.WRITE_MESSAGES])
        user_id, device_id = _header("x-user-id"), _header("x-device-id")
        return project, Voter(Identity.of(user_id, device_id), Proof.BACKEND) if user_id else None
    key = api_keys.authenticate(secret)
    if key.user is None:
        key.require(Permission.WRITE_MESSAGES)
    return key.project, _as_voter(key.user)


def _guest() -> tuple[Project, Voter]:
    user_id, device_id, path = map(_header, ("x-user-id", "x-device-id", "x-project"))
    candidates = [projects.find(path)] if path else projects.oldest(limit=2)
    if len(candidates) > 1:
        raise NotAuthenticated("Not authenticated: name the project in x-project")
    project = candidates[0] if candidates else None
    if not (user_id and device_id and project):
        raise NotAuthenticated
    allowed = path is not None and origins.allows(project, request.origin)
    proof = Proof.HEADERS_FROM_ALLOWED_ORIGIN if allowed else Proof.HEADERS
    return project, Voter(Identity.of(user_id, device_id), proof)
