"""Tenants, projects and their settings."""

import re
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import contains_eager

from app.database.transactions import read_one
from app.errors import Conflict, Invalid, NotFound
from app.lib import secrets
from app.models.audit import Action
from app.models.base import db
from app.models.projects import VOTING_COLUMNS, AnyProject, Project, Tenant, VotingProject
from app.services.projects import audit
from app.services.projects.permissions import Actor, operator_actor

SWITCHES = (
    "auto_approve_positive",
    "auto_approve_negative",
    "require_reason_positive",
    "require_reason_negative",
)
_MAX_SLUG = 255
_TENANT_SLUG = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")
_PROJECT_SLUG = re.compile(r"[a-z0-9]([a-z0-9-]*[a-z0-9])?")
_AT_PATH = Project.slug == sa.bindparam("slug"), Tenant.slug == sa.bindparam("tenant")
_BY_PATH = (
    sa.select(Project).join(Project.tenant).options(contains_eager(Project.tenant)).where(*_AT_PATH)
)
# `Session.get` builds its query anew each time, and every vote and answer loads its project.
_BY_ID = sa.select(Project).where(Project.id == sa.bindparam("id"))
_VOTING_BY_PATH = sa.select(*VOTING_COLUMNS).join(Project.tenant).where(*_AT_PATH)


def split_path(path: str) -> tuple[str, str]:
    tenant, slash, slug = path.partition("/")
    if not slash:
        raise Invalid(f"Name the project as TENANT/PROJECT, such as acme/support, not {path!r}")
    return tenant, slug


def find(path: str) -> Project | None:
    tenant, _, slug = path.partition("/")
    return db.session.scalar(_BY_PATH, {"tenant": tenant, "slug": slug})


def find_for_voting(path: str) -> VotingProject | None:
    tenant, _, slug = path.partition("/")
    found = read_one(_VOTING_BY_PATH, tenant=tenant, slug=slug)
    return VotingProject(*found) if found else None


def in_full(project: AnyProject) -> Project:
    if isinstance(project, Project):
        return project
    return db.session.scalars(_BY_ID, {"id": project.id}).one()


def get(path: str) -> Project:
    split_path(path)
    project = find(path)
    if project is None:
        raise NotFound(
            f"There is no project {path}. Create it with: goldloop project create {path}"
        )
    return project


def oldest(limit: int) -> Sequence[Project]:
    return db.session.scalars(sa.select(Project).order_by(Project.id).limit(limit)).all()


def create(tenant_slug: str, slug: str, by: str | None = None) -> Project:
    if not _TENANT_SLUG.fullmatch(tenant_slug) or len(tenant_slug) > _MAX_SLUG:
        raise Invalid("A tenant's name may hold letters, digits, hyphens and underscores")
    if not _PROJECT_SLUG.fullmatch(slug) or len(slug) > _MAX_SLUG:
        raise Invalid("A project's name may hold lower-case letters, digits and inner hyphens")
    if find(f"{tenant_slug}/{slug}"):
        raise Conflict(f"The project {tenant_slug}/{slug} already exists")
    tenant = db.session.scalar(sa.select(Tenant).filter_by(slug=tenant_slug))
    project = Project(
        tenant=tenant or Tenant(slug=tenant_slug), slug=slug, signing_secret=secrets.generate()
    )
    db.session.add(project)
    db.session.flush()
    creator = Actor(project, frozenset(), by) if by else operator_actor(project)
    audit.record(creator, Action.PROJECT_CREATED, project.path)
    return project


def change_settings(actor: Actor, **values: Any) -> None:
    project = actor.project
    changes = {name: value for name, value in values.items() if getattr(project, name) != value}
    for name, value in changes.items():
        setattr(project, name, value)
    if changes:
        shown = {name: str(value) for name, value in changes.items()}
        audit.record(actor, Action.SETTINGS_CHANGED, **shown)


def rotate_signing_secret(actor: Actor) -> str:
    """Every end-user token signed with the old secret stops working."""
    actor.project.signing_secret = secrets.generate()
    audit.record(actor, Action.SECRET_ROTATED)
    return actor.project.signing_secret
