"""Who may do what in a project."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from app.errors import Forbidden
from app.models.projects import ApiKey, Project
from app.models.staff import Membership, Role, StaffUser


class Permission(StrEnum):
    VIEW = "feedback.view"
    REVIEW = "feedback.review"
    MANAGE = "feedback.manage"
    WRITE_MESSAGES = "messages.write"
    READ_GOLDEN = "golden.read"
    WRITE_DOCUMENTS = "documents.write"
    ADMIN = "project.admin"


ROLE_PERMISSIONS = {
    Role.VIEWER: frozenset({Permission.VIEW}),
    Role.REVIEWER: frozenset({Permission.VIEW, Permission.REVIEW}),
    Role.ADMIN: frozenset(Permission),
}


@dataclass(frozen=True)
class Actor:
    """A staff member, an API key or the operator, at work in one project."""

    project: Project
    permissions: frozenset[Permission]
    name: str
    public_id: str | None = None
    user: StaffUser | None = None
    # What they are doing is a change that a colleague proposed.
    is_second_person: bool = False

    @property
    def needs_sign_off(self) -> bool:
        """Whether their changes to what is served must wait. A key with no person's never do."""
        return self.project.require_sign_off and self.user is not None and not self.is_second_person

    def can(self, permission: str) -> bool:
        return permission in self.permissions

    def require(self, *any_of: Permission) -> None:
        if self.permissions.isdisjoint(any_of):
            raise missing(any_of)


def missing(any_of: Iterable[Permission]) -> Forbidden:
    """Names the first permission, which is the one that the contracts speak of."""
    return Forbidden(f"Insufficient permissions. Required: {next(iter(any_of))}")


def member_actor(membership: Membership) -> Actor:
    user = membership.user
    permissions = ROLE_PERMISSIONS[membership.role]
    return Actor(membership.project, permissions, user.email, user.public_id, user)


def of_key(granted: Iterable[str]) -> frozenset[Permission]:
    permissions = frozenset(map(Permission, granted))
    return permissions | {Permission.REVIEW} if Permission.MANAGE in permissions else permissions


def key_actor(key: ApiKey, user: StaffUser | None) -> Actor:
    permissions = of_key(key.permissions)
    if user:
        return Actor(key.project, permissions, user.email, user.public_id, user)
    return Actor(key.project, permissions, f"API key “{key.name}”", key.public_id)


def operator_actor(project: Project) -> Actor:
    return Actor(project, frozenset(Permission), "The operator")
