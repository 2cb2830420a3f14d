"""The people who chat and vote."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import sqlalchemy as sa

from app.database import bulk
from app.models.chats import EndUser, UserKind
from app.models.projects import AnyProject

# In the order of `Identity`'s fields.
IDENTITY_COLUMNS = EndUser.kind, EndUser.external_id, EndUser.device_id, EndUser.email
_USERS = sa.select(EndUser.id, *IDENTITY_COLUMNS).where(
    EndUser.project_id == sa.bindparam("project"), bulk.any_of(EndUser.external_id, "names")
)


@dataclass(frozen=True)
class Identity:
    kind: UserKind
    user_id: str
    device_id: str = ""
    email: str | None = field(default=None, compare=False)

    @classmethod
    def of(cls, user_id: str, device_id: str | None, email: str | None = None) -> "Identity":
        """A device id marks a guest, who is never the signed-in user of the same id."""
        kind = UserKind.GUEST if device_id else UserKind.SIGNED_IN
        return cls(kind, user_id, device_id or "", email or None)


class Proof(Enum):
    """What stands behind a voter's identity."""

    BACKEND = auto()
    CREDENTIAL = auto()
    # Guest headers alone count for the guest's own recorded chats, and no further.
    HEADERS = auto()
    # From an allowed origin they also count, anonymously, on what belongs to nobody.
    HEADERS_FROM_ALLOWED_ORIGIN = auto()


@dataclass(frozen=True)
class Voter:
    identity: Identity
    proof: Proof


def store(project: AnyProject, identities: Iterable[Identity]) -> dict[Identity, int]:
    """Adds the users that are new, keeps each one's latest email address, and returns their ids."""
    emails: dict[Identity, str | None] = {}
    for identity in identities:
        emails[identity] = identity.email or emails.get(identity)
    rows = [
        {
            "project_id": project.id,
            "external_id": identity.user_id,
            "kind": identity.kind,
            "device_id": identity.device_id,
            "email": email,
        }
        for identity, email in emails.items()
    ]
    key = "project_id, external_id, kind, device_id"
    stored = bulk.upsert(EndUser, rows, key, "email = coalesce(excluded.email, end_users.email)")
    return {Identity(UserKind(row.kind), row.external_id, row.device_id): row.id for row in stored}


class EndUserBatch:
    """The end users that one batch of work names. It writes only those that are new or changed."""

    def __init__(
        self,
        project: AnyProject,
        identities: Iterable[Identity],
        loaded: Iterable[tuple[Identity, int]] = (),
    ) -> None:
        """`loaded` has users with their ids that another query has just read."""
        self._project = project
        self._ids = dict(loaded)
        if names := list({each.user_id for each in identities if each not in self._ids}):
            for row_id, *parts in bulk.fetch(_USERS, project=project.id, names=names):
                self._ids[Identity(*parts)] = row_id
        self._emails = {identity: identity.email for identity in self._ids}

    def id_of(self, identity: Identity | None) -> int | None:
        return self._ids.get(identity) if identity else None

    def store(self, identities: Sequence[Identity]) -> None:
        changed = {
            each
            for each in identities
            if each not in self._ids or each.email not in (None, self._emails.get(each))
        }
        self._ids |= store(self._project, [each for each in identities if each in changed])


def id_of(project: AnyProject, identity: Identity) -> int | None:
    return EndUserBatch(project, [identity]).id_of(identity)
