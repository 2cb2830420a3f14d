from datetime import datetime
from enum import StrEnum

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import Base, PrimaryKey, PublicId, Timestamp, belongs_to
from app.models.projects import Project


class Role(StrEnum):
    VIEWER = "viewer"
    REVIEWER = "reviewer"
    ADMIN = "admin"


class LinkPurpose(StrEnum):
    SETUP = "setup"
    INVITATION = "invitation"
    PASSWORD_RESET = "password_reset"
    LOGIN = "login"


class StaffUser(Base):
    __tablename__ = "staff_users"

    id: Mapped[PrimaryKey]
    public_id: Mapped[PublicId] = mapped_column(unique=True)
    email: Mapped[str] = mapped_column(unique=True)
    # It is empty for an account that has only single sign-on.
    password_hash: Mapped[str]
    created_at: Mapped[Timestamp]


class SsoIdentity(Base):
    """Who an account's owner is at an identity provider, whatever their email address becomes."""

    __tablename__ = "sso_identities"
    __table_args__ = (sa.UniqueConstraint("user_id", "issuer"),)

    issuer: Mapped[str] = mapped_column(primary_key=True)
    subject: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[int] = belongs_to("staff_users")

    user: Mapped[StaffUser] = relationship(lazy="joined", innerjoin=True)


class Membership(Base):
    __tablename__ = "memberships"

    project_id: Mapped[int] = belongs_to("projects", primary_key=True)
    user_id: Mapped[int] = belongs_to("staff_users", primary_key=True, index=True)
    role: Mapped[Role]
    last_opened_at: Mapped[Timestamp]

    project: Mapped[Project] = relationship(lazy="joined", innerjoin=True)
    user: Mapped[StaffUser] = relationship(lazy="joined", innerjoin=True)


class Login(Base):
    """One signed-in browser. Deleting the row ends it, wherever its cookie has got to."""

    __tablename__ = "logins"

    token_hash: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[int] = belongs_to("staff_users", index=True)
    expires_at: Mapped[datetime]

    user: Mapped[StaffUser] = relationship(lazy="joined", innerjoin=True)


class OneTimeLink(Base):
    __tablename__ = "one_time_links"

    id: Mapped[PrimaryKey]
    token_hash: Mapped[str] = mapped_column(unique=True)
    purpose: Mapped[LinkPurpose]
    project_id: Mapped[int | None] = belongs_to("projects")
    issued_by_id: Mapped[int | None] = belongs_to("staff_users")
    email: Mapped[str | None]
    role: Mapped[Role | None]
    expires_at: Mapped[datetime]

    project: Mapped[Project | None] = relationship()
