from collections.abc import Iterable, Sequence

import sqlalchemy as sa

from app.database.transactions import read_one
from app.errors import Invalid, NotAuthenticated, NotFound
from app.lib import secrets
from app.models.audit import Action
from app.models.base import db, utc_now
from app.models.projects import VOTING_COLUMNS, ApiKey, Project, VotingProject
from app.models.staff import Membership, StaffUser
from app.services.projects import audit
from app.services.projects.permissions import Actor, Permission, key_actor, missing, of_key

PREFIX = "glk_"

_ACTIVE = sa.select(ApiKey).where(ApiKey.revoked_at.is_(None))
_BY_HASH = _ACTIVE.where(ApiKey.secret_hash == sa.bindparam("secret_hash"))
_VOTING_BY_HASH = (
    _BY_HASH.with_only_columns(ApiKey.permissions, *VOTING_COLUMNS)
    .join(ApiKey.project)
    .join(Project.tenant)
)


def create(
    actor: Actor, name: str, permissions: Iterable[Permission], user: StaffUser | None = None
) -> str:
    """The key itself, which cannot be read again. With a user, it acts as that person."""
    granted = sorted(set(permissions))
    if not granted:
        raise Invalid("A key needs at least one permission")
    if user and db.session.get(Membership, (actor.project.id, user.id)) is None:
        raise Invalid(f"{user.email} is not a member of {actor.project.path}")
    secret = secrets.generate(PREFIX)
    db.session.add(
        ApiKey(
            project=actor.project,
            user_id=user.id if user else None,
            name=name,
            secret_hash=secrets.digest(secret),
            last_characters=secret[-4:],
            permissions=granted,
        )
    )
    audit.record(actor, Action.KEY_CREATED, name, permissions=", ".join(granted))
    return secret


def active(project: Project) -> Sequence[ApiKey]:
    return db.session.scalars(_ACTIVE.filter_by(project_id=project.id).order_by(ApiKey.id)).all()


def revoke(actor: Actor, public_id: str) -> None:
    key = db.session.scalar(_ACTIVE.filter_by(project_id=actor.project.id, public_id=public_id))
    if key is None:
        raise NotFound("API key not found")
    key.revoked_at = utc_now()
    audit.record(actor, Action.KEY_REVOKED, key.name)


def authenticate(secret: str) -> Actor:
    key = db.session.scalar(_BY_HASH, {"secret_hash": secrets.digest(secret)})
    if key is None:
        raise NotAuthenticated
    return key_actor(key, db.session.get(StaffUser, key.user_id) if key.user_id else None)


def project_of(secret: str, any_of: Sequence[Permission]) -> VotingProject:
    """Gives the key's project, for the requests of a bot's every turn, which need no actor."""
    found = read_one(_VOTING_BY_HASH, secret_hash=secrets.digest(secret))
    if found is None:
        raise NotAuthenticated
    permissions, *project = found
    if of_key(permissions).isdisjoint(any_of):
        raise missing(any_of)
    return VotingProject(*project)
