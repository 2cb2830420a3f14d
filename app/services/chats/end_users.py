"""The people who chat and vote."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial

from app.models.base import db
from app.models.chats import EndUser, UserKind
from app.models.new_rows import NewRows
from app.models.projects import AnyProject, Project
from app.services.chats import queries as lookup

_USERS = lookup.by_external_id(EndUser)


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


class Directory:
    """The end users that one batch of work names, loaded together."""

    def __init__(
        self, project: AnyProject, identities: Iterable[Identity], new_rows: NewRows | None = None
    ) -> None:
        """Users that it adds join `new_rows`, or else the session."""
        self._project_id, self._new_rows = project.id, new_rows
        user_ids = {identity.user_id for identity in identities}
        named = {"project": project.id, "ids": list(user_ids)}
        rows = db.session.scalars(_USERS, named) if user_ids else ()
        self._users = {Identity(row.kind, row.external_id, row.device_id): row for row in rows}

    @property
    def ids(self) -> list[int]:
        return [user.id for user in self._users.values()]

    def find(self, identity: Identity) -> EndUser | None:
        return self._users.get(identity)

    def id_of(self, identity: Identity) -> int | None:
        user = self.find(identity)
        return user.id if user else None

    def find_or_add(self, identity: Identity) -> EndUser:
        user = self._users.get(identity)
        if user is None:
            add = partial(self._new_rows.add, EndUser) if self._new_rows else EndUser
            user = self._users[identity] = add(
                project_id=self._project_id,
                kind=identity.kind,
                external_id=identity.user_id,
                device_id=identity.device_id,
            )
            if self._new_rows is None:
                db.session.add(user)
        if identity.email:
            user.email = identity.email
        return user


def find(project: Project, identity: Identity) -> EndUser | None:
    return Directory(project, [identity]).find(identity)
