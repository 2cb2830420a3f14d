"""One-time links: the first admin, invitations, password resets and the operator's logins."""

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
from app.services.staff import accounts, members, project_names

LIFETIMES = {
    LinkPurpose.SETUP: timedelta(days=7),
    LinkPurpose.INVITATION: timedelta(days=7),
    LinkPurpose.PASSWORD_RESET: timedelta(days=1),
    LinkPurpose.LOGIN: timedelta(minutes=15),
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
    if link is None or link.expires_at < utc_now() or not _issuer_still_may(link):
        raise NotFound("This link has been used, or has expired. Ask for a new one")
    return link


def _issuer_still_may(link: OneTimeLink) -> bool:
    """A link works only while its issuer still has the right to issue it."""
    if link.purpose is LinkPurpose.SETUP:
        return not accounts.any_exist()
    if link.purpose is LinkPurpose.LOGIN:
        return True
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


def complete_setup(
    token: str, email: str, password: str | None, team_name: str, project_name: str
) -> Membership:
    """The project may exist already, made on the command line."""
    get(LinkPurpose.SETUP, token)
    tenant, slug = project_names.team_slug(team_name), project_names.project_slug(project_name)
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


def invitations_to(email: str) -> list[OneTimeLink]:
    query = sa.select(OneTimeLink).filter_by(purpose=LinkPurpose.INVITATION, email=email)
    unexpired = db.session.scalars(query.where(OneTimeLink.expires_at > utc_now())).all()
    return list(filter(_issuer_still_may, unexpired))


def revoke_invitation(admin: Actor, email: str) -> None:
    for link in open_invitations(admin.project):
        if link.email == email:
            db.session.delete(link)
            audit.record(admin, Action.INVITATION_REVOKED, email)


def accept_invitation(token: str, password: str, signed_in: StaffUser | None) -> Membership:
    """Someone with an account accepts while logged in, as the link alone proves nothing."""
    link = get(LinkPurpose.INVITATION, token)
    assert link.email
    user = accounts.find(link.email)
    if user is None:
        accounts.refuse_if_passwords_are_off()
    elif user is not signed_in:
        raise Forbidden(f"Log in as {link.email} to accept this invitation")
    return join(link, user or accounts.create(link.email, password))


def join(invitation: OneTimeLink, user: StaffUser) -> Membership:
    assert invitation.project and invitation.role
    db.session.delete(invitation)
    known = members.find(invitation.project, user)
    return known or members.add(invitation.project, user, invitation.role)


def issue_password_reset(admin: Actor, issuer: StaffUser, user: StaffUser) -> str:
    accounts.refuse_if_passwords_are_off()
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
    accounts.refuse_if_passwords_are_off()
    user = accounts.find(get(LinkPurpose.PASSWORD_RESET, token).email or "")
    assert user
    accounts.set_password(user, password)
    return user


def issue_login(user: StaffUser) -> str:
    """The operator's way in while the identity provider is down and passwords are off."""
    return _issue(LinkPurpose.LOGIN, email=user.email)


def use_login(token: str) -> StaffUser:
    link = get(LinkPurpose.LOGIN, token)
    user = accounts.find(link.email or "")
    assert user
    db.session.delete(link)
    return user
