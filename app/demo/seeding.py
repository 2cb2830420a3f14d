"""Creates the sample project on the first start, and a login for it on every start."""

from datetime import timedelta

from app.demo.backdating import as_of
from app.demo.history import History
from app.demo.sample import PROJECT, SampleDocument, sample
from app.lib import secrets
from app.models.base import utc_now
from app.models.projects import Project
from app.models.staff import Membership, Role
from app.services.chats import citations
from app.services.counts import indexing
from app.services.knowledge import documents
from app.services.knowledge.documents import DocumentInput
from app.services.projects import projects
from app.services.projects.permissions import Actor, member_actor
from app.services.sources import source_fixes, sources
from app.services.staff import accounts, members

ADMIN = "demo@example.com"
_REVIEWERS = ("reviewer-1@example.com", "reviewer-2@example.com")
_AGE = timedelta(days=61)
_PASSWORD_LENGTH = 16


def prepare() -> str:
    """Returns the admin's new password: only a hash of the last one is kept."""
    project = projects.find(PROJECT) or _create_project()
    password = secrets.generate()[:_PASSWORD_LENGTH]
    accounts.set_password(_member(project, ADMIN, Role.ADMIN).user, password)
    return password


def _member(project: Project, email: str, role: Role) -> Membership:
    user = accounts.find(email) or accounts.create(email, secrets.generate())
    return members.find(project, user) or members.add(project, user, role)


def _create_project() -> Project:
    founded = utc_now() - _AGE
    with as_of(founded):
        project = projects.create(*projects.split_path(PROJECT))
        admin = member_actor(_member(project, ADMIN, Role.ADMIN))
        reviewers = [member_actor(_member(project, email, Role.REVIEWER)) for email in _REVIEWERS]
        for document in sample().documents:
            _save(admin, document)
    History(project, reviewers).play(founded)
    _mark_sources(reviewers[0])
    return project


def _save(admin: Actor, document: SampleDocument) -> None:
    given = DocumentInput(
        **document.model_dump(exclude={"days_ago", "changed_days_ago", "needs_fixing"}),
        url=document.url,
        created_at=utc_now() - timedelta(days=document.days_ago),
    )
    saved, _ = documents.save(admin, given)
    if document.changed_days_ago:
        saved.text_changed_at = utc_now() - timedelta(days=document.changed_days_ago)
    saved.updated_at = saved.text_changed_at or saved.created_at


def _mark_sources(reviewer: Actor) -> None:
    while indexing.index_some(reviewer.project):
        pass
    for document in sample().documents:
        if document.needs_fixing:
            source = sources.get(reviewer.project, citations.tag_of(document.id))
            source_fixes.mark(reviewer, source, reviewer.user)
