"""Which staff account a person gets, once the identity provider has said who they are."""

from dataclasses import dataclass

import sqlalchemy as sa

from app.config import settings
from app.errors import Forbidden
from app.models.base import db
from app.models.staff import SsoIdentity, StaffUser
from app.services.staff import accounts, members, one_time_links


@dataclass(frozen=True)
class Person:
    issuer: str
    subject: str
    email: str | None
    # It is None when the provider does not say.
    email_verified: bool | None


@dataclass(frozen=True)
class Admission:
    user: StaffUser
    accepted_invitations: bool


def admit(person: Person) -> Admission:
    """Admits a member or someone who is invited. Logging in never makes a stranger an account."""
    identity = db.session.get(SsoIdentity, (person.issuer, person.subject))
    email = identity.user.email if identity else _verified_email(person)
    user = accounts.find(email)
    is_member = bool(user and members.of_user(user))
    invitations = one_time_links.invitations_to(email)
    if not (is_member or invitations):
        raise Forbidden(f"{email} is not a member of any project. Ask an admin for an invitation")
    user = user or accounts.create(email, None)
    if identity is None:
        _link(user, person)
    # Whoever held an earlier invitation to this address may have chosen the account's password. So
    # an account that has one gains a project only by the invitation's own link.
    if is_member and user.password_hash:
        return Admission(user, accepted_invitations=False)
    if user.password_hash:
        accounts.set_password(user, None)
    for invitation in invitations:
        one_time_links.join(invitation, user)
    return Admission(user, bool(invitations))


def _verified_email(person: Person) -> str:
    if not person.email:
        raise Forbidden("The identity provider sent no email address for you")
    if person.email_verified is False:
        raise Forbidden(f"The identity provider has not verified {person.email}. Do that first")
    if person.email_verified is None and not settings().oidc_trust_email:
        raise Forbidden(
            f"The identity provider does not say whether {person.email} is verified. If nobody can "
            "choose their own address there, the operator can set GOLDLOOP_OIDC_TRUST_EMAIL=true"
        )
    return accounts.normal_email(person.email)


def _link(user: StaffUser, person: Person) -> None:
    """An address may pass to someone else, who must not inherit the account."""
    if db.session.scalar(sa.select(SsoIdentity).filter_by(user_id=user.id, issuer=person.issuer)):
        raise Forbidden(
            f"{user.email} is linked to another account at the identity provider. If that was "
            "yours too, the operator can run: goldloop user unlink-sso"
        )
    db.session.add(SsoIdentity(issuer=person.issuer, subject=person.subject, user=user))


def unlink(user: StaffUser) -> None:
    """Their next single sign-on is matched by its email address again."""
    db.session.execute(sa.delete(SsoIdentity).filter_by(user_id=user.id))
    accounts.end_all_logins(user)
