"""Who belongs to a project, and in which role."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.errors import Conflict, Invalid, NotFound
from app.models.audit import Action
from app.models.base import db, utc_now
from app.models.feedback import Feedback
from app.models.golden import GoldenExample
from app.models.knowledge import SourceFix
from app.models.projects import Project
from app.models.staff import Membership, Role, StaffUser
from app.services.auth import api_keys
from app.services.projects import audit, projects
from app.services.projects.permissions import ROLE_PERMISSIONS, Actor, Permission, member_actor
from app.services.staff import accounts, project_names

_OF_PROJECT = sa.select(Membership).filter_by(project_id=sa.bindparam("id"))
_OF_USER = (
    sa.select(Membership)
    .filter_by(user_id=sa.bindparam("id"))
    .order_by(Membership.last_opened_at.desc())
)


def of_project(project: Project) -> list[Membership]:
    found = db.session.scalars(_OF_PROJECT, {"id": project.id})
    return sorted(found, key=lambda membership: membership.user.email)


def reviewers(project: Project) -> list[StaffUser]:
    return [m.user for m in of_project(project) if Permission.REVIEW in ROLE_PERMISSIONS[m.role]]


def check_may_review(project: Project, assignee: StaffUser | None) -> None:
    if assignee and assignee not in reviewers(project):
        raise Invalid(f"{assignee.email} may not review in this project")


def of_user(user: StaffUser) -> Sequence[Membership]:
    """The project that they opened last comes first."""
    return db.session.scalars(_OF_USER, {"id": user.id}).all()


def find(project: Project, user: StaffUser) -> Membership | None:
    return db.session.get(Membership, (project.id, user.id))


def get(project: Project, user_public_id: str) -> Membership:
    for membership in of_project(project):
        if membership.user.public_id == user_public_id:
            return membership
    raise NotFound("Member not found")


def note_opened(membership: Membership) -> None:
    membership.last_opened_at = utc_now()


def add(project: Project, user: StaffUser, role: Role) -> Membership:
    if find(project, user):
        raise Conflict(f"{user.email} is already a member of {project.path}")
    membership = Membership(project=project, user=user, role=role)
    db.session.add(membership)
    audit.record(member_actor(membership), Action.MEMBER_JOINED, user.email, role=role)
    return membership


def start_project(actor: Actor, user: StaffUser, name: str) -> Project:
    """A new project in the actor's tenant, with its creator as admin."""
    slug = project_names.project_slug(name)
    project = projects.create(actor.project.tenant.slug, slug, by=actor.name)
    add(project, user, Role.ADMIN)
    return project


def change_role(actor: Actor, membership: Membership, role: Role) -> None:
    if role is membership.role:
        return
    _keep_an_admin(membership)
    lost = ROLE_PERMISSIONS[membership.role] - ROLE_PERMISSIONS[role]
    membership.role = role
    _take_away(actor, membership.user, lost)
    audit.record(actor, Action.MEMBER_ROLE_CHANGED, membership.user.email, role=role)


def remove(actor: Actor, membership: Membership) -> None:
    _keep_an_admin(membership)
    user = membership.user
    _take_away(actor, user, frozenset(Permission))
    db.session.delete(membership)
    accounts.end_all_logins(user)
    audit.record(actor, Action.MEMBER_REMOVED, user.email)


def _keep_an_admin(leaving: Membership) -> None:
    admins = [m for m in of_project(leaving.project) if m.role is Role.ADMIN]
    if admins == [leaving]:
        raise Invalid("A project needs an admin. Make someone else an admin first")


def _take_away(actor: Actor, user: StaffUser, lost: frozenset[Permission]) -> None:
    for key in api_keys.active(actor.project):
        if key.user_id == user.id and not lost.isdisjoint(key.permissions):
            api_keys.revoke(actor, key.public_id)
    if Permission.REVIEW in lost:
        for work in (Feedback, SourceFix, GoldenExample):
            theirs = sa.update(work).filter_by(project_id=actor.project.id, assignee_id=user.id)
            db.session.execute(theirs.values(assignee_id=None))


def administers_all_of(admin: StaffUser, user: StaffUser) -> bool:
    administered = {m.project_id for m in of_user(admin) if m.role is Role.ADMIN}
    return all(membership.project_id in administered for membership in of_user(user))
