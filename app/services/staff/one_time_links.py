"""One-time links: the first admin, invitations and password resets."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from app.errors import Conflict, Forbidden, NotFound
from app.lib import secrets
from app.models.audit import Action
from app.models.base import db, utc_now
from app.models.projects import Project
from app.models.staff import LinkPurpose, Membership, OneTimeLink, Role, StaffUser
from app.services.projects import audit, projects
from app.services.projects.permissions import Actor
from app.services.staff import accounts, members

LIFETIMES = {
    LinkPurpose.SETUP: timedelta(days=7),
    LinkPurpose.INVITATION: timedelta(days=7),
    LinkPurpose.PASSWORD_RESET: timedelta(days=1),
}


def _issue(purpose: LinkPurpose, **fields: Any) -> str:
    token = secrets.generate()
    expires_at = utc_now() + LIFETIMES[purpose]
    db.session.add(
        OneTimeLink(
            token_hash=secrets.digest(token), purpose=purpose, expires_at=expires_at, **fields
        )
    )
    return token


def get(purpose: LinkPurpose, token: str) -> OneTimeLink:
    query = sa.select(OneTimeLink).filter_by(purpose=purpose, token_hash=secrets.digest(token))
    link = db.session.scalar(query)
    if link is None or link.expires_at < utc_now() or not _still_rightful(link):
        raise NotFound("This link has been used, or has expired. Ask for a new one")
    return link


def _still_rightful(link: OneTimeLink) -> bool:
    """A link is worth no more than its issuer's rights at the moment it is used."""
    if link.purpose is LinkPurpose.SETUP:
        return not accounts.any_exist()
    issuer = db.session.get(StaffUser, link.issued_by_id)
    membership = members.find(link.project, issuer) if issuer and link.project else None
    if membership is None or membership.role is not Role.ADMIN:
        return False
    if link.purpose is LinkPurpose.INVITATION:
        return True
    user = accounts.find(link.email or "")
    return user is not None and members.administers_all_of(membership.user, user)


def issue_setup() -> str | None:
    return None if accounts.any_exist() else _issue(LinkPurpose.SETUP)


def complete_setup(token: str, email: str, password: str, tenant: str, slug: str) -> Membership:
    """The project may exist already, made on the command line."""
    get(LinkPurpose.SETUP, token)
    db.session.execute(sa.delete(OneTimeLink).filter_by(purpose=LinkPurpose.SETUP))
    user = accounts.create(email, password)
    project = projects.find(f"{tenant}/{slug}") or projects.create(tenant, slug, by=user.email)
    return members.add(project, user, Role.ADMIN)


def invite(admin: Actor, issuer: StaffUser, email: str, role: Role) -> str:
    email = accounts.normal_email(email)
    user = accounts.find(email)
    if user and members.find(admin.project, user):
        raise Conflict(f"{email} is already a member")
    fields = {"project_id": admin.project.id, "email": email}
    db.session.execute(sa.delete(OneTimeLink).filter_by(purpose=LinkPurpose.INVITATION, **fields))
    audit.record(admin, Action.MEMBER_INVITED, email, role=role)
    return _issue(LinkPurpose.INVITATION, issued_by_id=issuer.id, role=role, **fields)


def open_invitations(project: Project) -> Sequence[OneTimeLink]:
    query = sa.select(OneTimeLink).filter_by(project_id=project.id, purpose=LinkPurpose.INVITATION)
    unexpired = query.where(OneTimeLink.expires_at > utc_now())
    return db.session.scalars(unexpired.order_by(OneTimeLink.email)).all()


def revoke_invitation(admin: Actor, email: str) -> None:
    for link in open_invitations(admin.project):
        if link.email == email:
            db.session.delete(link)
            audit.record(admin, Action.INVITATION_REVOKED, email)


def accept_invitation(token: str, password: str, signed_in: StaffUser | None) -> Membership:
    """Someone with an account accepts while logged in, as the link alone proves nothing."""
    link = get(LinkPurpose.INVITATION, token)
    assert link.project and link.email and link.role
    user = accounts.find(link.email)
    if user and user is not signed_in:
        raise Forbidden(f"Log in as {link.email} to accept this invitation")
    db.session.delete(link)
    return members.add(link.project, user or accounts.create(link.email, password), link.role)


def issue_password_reset(admin: Actor, issuer: StaffUser, user: StaffUser) -> str:
    if not members.administers_all_of(issuer, user):
        raise Forbidden(
            f"{user.email} also belongs to a project that you do not administer. "
            "The operator can run: goldloop user reset-password"
        )
    audit.record(admin, Action.PASSWORD_RESET_ISSUED, user.email)
    return _issue(
        LinkPurpose.PASSWORD_RESET,
        project_id=admin.project.id,
        issued_by_id=issuer.id,
        email=user.email,
    )


def reset_password(token: str, password: str) -> StaffUser:
    user = accounts.find(get(LinkPurpose.PASSWORD_RESET, token).email or "")
    assert user
    accounts.set_password(user, password)
    return user
