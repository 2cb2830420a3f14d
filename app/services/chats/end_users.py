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


class EndUserBatch:
    """The end users that one batch of work names, loaded together."""

    def __init__(self, project: AnyProject, identities: Iterable[Identity]) -> None:
        self._project_id = project.id
        self._ids: dict[Identity, int] = {}
        self._emails: dict[Identity, str | None] = {}
        self._load(identities)

    def _load(self, identities: Iterable[Identity]) -> None:
        if names := list({identity.user_id for identity in identities}):
            for row_id, *parts in bulk.fetch(_USERS, project=self._project_id, names=names):
                identity = Identity(*parts)
                self._ids[identity], self._emails[identity] = row_id, identity.email

    def id_of(self, identity: Identity | None) -> int | None:
        return self._ids.get(identity) if identity else None

    def store(self, identities: Sequence[Identity]) -> None:
        """Adds those that are new, and keeps the latest email address of each."""
        emails = {identity: identity.email for identity in identities if identity.email}
        changed = [
            {"id": self._ids[identity], "email": email}
            for identity, email in emails.items()
            if self._emails.get(identity, email) != email
        ]
        bulk.update(EndUser, changed)
        new = [identity for identity in dict.fromkeys(identities) if identity not in self._ids]
        rows = [
            {
                "project_id": self._project_id,
                "kind": identity.kind,
                "external_id": identity.user_id,
                "device_id": identity.device_id,
                "email": emails.get(identity),
            }
            for identity in new
        ]
        bulk.insert(EndUser, rows)
        self._load(new)


def id_of(project: AnyProject, identity: Identity) -> int | None:
    return EndUserBatch(project, [identity]).id_of(identity)
