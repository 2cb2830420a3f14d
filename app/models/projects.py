from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.models.base import Base, PrimaryKey, PublicId, Timestamp, belongs_to


class ServerValue(Base):
    """Something that all processes of one installation must agree on."""

    __tablename__ = "server_values"

    name: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[str]


class Tenant(Base):
    __tablename__ = "tenants"

    id: Mapped[PrimaryKey]
    slug: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[Timestamp]


class Project(Base):
    __tablename__ = "projects"
    __table_args__ = (sa.UniqueConstraint("tenant_id", "slug"),)

    id: Mapped[PrimaryKey]
    tenant_id: Mapped[int] = belongs_to("tenants")
    slug: Mapped[str]
    signing_secret: Mapped[str]
    created_at: Mapped[Timestamp]

    auto_approve_positive: Mapped[bool] = mapped_column(default=True)
    auto_approve_negative: Mapped[bool] = mapped_column(default=False)
    require_reason_positive: Mapped[bool] = mapped_column(default=False)
    require_reason_negative: Mapped[bool] = mapped_column(default=False)
    # A person's change to what is served waits for a second person.
    require_sign_off: Mapped[bool] = mapped_column(default=False)

    # What a reviewer can give as the cause of a bad answer. Null stands for the default list.
    causes: Mapped[list[str] | None]

    # Each environment that traces have named, and whether they are recorded.
    environments: Mapped[dict[str, Any] | None]

    allowed_origins: Mapped[list[str]] = mapped_column(default=list)
    token_issuer: Mapped[str | None]
    token_audience: Mapped[str | None]
    jwks_url: Mapped[str | None]

    # Set while suggestions are prepared for new negative votes.
    prepare_suggestions_since: Mapped[datetime | None]
    suggestion_daily_cap: Mapped[int] = mapped_column(default=100)
    retention_days: Mapped[int | None]
    # Whether any is switched on, so that a vote need not look.
    has_webhooks: Mapped[bool] = mapped_column(default=False)

    # Raised with each change, so that every process can tell when its own index is behind.
    library_version: Mapped[int] = mapped_column(default=0)
    knowledge_version: Mapped[int] = mapped_column(default=0)
    # The library_version up to which `answer_matches` has been told of the library's changes.
    matched_version: Mapped[int] = mapped_column(default=0)

    tenant: Mapped[Tenant] = relationship(lazy="joined", innerjoin=True)

    @property
    def path(self) -> str:
        return f"{self.tenant.slug}/{self.slug}"

    @property
    def url_values(self) -> dict[str, Any]:
        return {"tenant": self.tenant.slug, "project": self.slug}


class VotingProject(NamedTuple):
    """What a bot's or a voter's request needs of its project, which is cheaper to load."""

    id: int
    signing_secret: str
    require_reason_positive: bool
    require_reason_negative: bool
    path: str


VOTING_COLUMNS = (
    *(Project.id, Project.signing_secret),
    *(Project.require_reason_positive, Project.require_reason_negative),
    Tenant.slug + "/" + Project.slug,
)
AnyProject = Project | VotingProject


class ApiKey(Base):
    __tablename__ = "api_keys"

    id: Mapped[PrimaryKey]
    public_id: Mapped[PublicId] = mapped_column(unique=True)
    project_id: Mapped[int] = belongs_to("projects", index=True)
    user_id: Mapped[int | None] = belongs_to("staff_users")
    name: Mapped[str]
    secret_hash: Mapped[str] = mapped_column(unique=True)
    last_characters: Mapped[str]
    permissions: Mapped[list[str]]
    created_at: Mapped[Timestamp]
    revoked_at: Mapped[datetime | None]

    project: Mapped[Project] = relationship(lazy="joined", innerjoin=True)
