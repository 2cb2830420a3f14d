"""The knowledge base: articles and incidents."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Annotated

import sqlalchemy as sa
from pydantic import BaseModel, Field, StringConstraints, model_validator
from sqlalchemy.orm import undefer

from app.errors import NotFound
from app.lib.limits import MAX_DOCUMENT, MAX_TITLE, MAX_URL, Id, Label
from app.lib.paging import Page
from app.lib.times import Moment
from app.models.audit import Action
from app.models.base import Condition, db, new_public_id, utc_now
from app.models.embeddings import Embedding
from app.models.knowledge import Document, DocumentKind
from app.models.projects import Project
from app.retrieval import embeddings
from app.services.projects import audit
from app.services.projects.permissions import Actor


class DocumentInput(BaseModel):
    id: Id | None = Field(None, description="A document with this id is replaced.")
    title: Annotated[str, StringConstraints(max_length=MAX_TITLE)] | None = None
    text: Annotated[str, StringConstraints(max_length=MAX_DOCUMENT)]
    url: Annotated[str, StringConstraints(max_length=MAX_URL)] | None = None
    kind: DocumentKind = DocumentKind.ARTICLE
    application: Label | None = None
    created_at: Moment | None = None

    @model_validator(mode="after")
    def _says_something(self) -> "DocumentInput":
        if not (self.text.strip() or (self.title or "").strip()):
            raise ValueError("text: must not be blank when there is no title")
        return self


class Saved(Enum):
    CREATED = auto()
    REPLACED = auto()
    UNCHANGED = auto()


def find(project: Project, external_id: str) -> Document | None:
    query = sa.select(Document).filter_by(project_id=project.id, external_id=external_id)
    return db.session.scalar(query.options(undefer(Document.text)))


def get(project: Project, external_id: str) -> Document:
    document = find(project, external_id)
    if document is None:
        raise NotFound("Document not found")
    return document


def title_of(project: Project, external_id: str) -> str | None:
    query = sa.select(Document.title).filter_by(project_id=project.id, external_id=external_id)
    return db.session.scalar(query)


def ids_in_folder(project: Project, folder: str) -> Sequence[str]:
    query = sa.select(Document.external_id).filter_by(project_id=project.id, folder=folder)
    return db.session.scalars(query.order_by(Document.id)).all()


def folders(project: Project) -> dict[str, int]:
    """The names that folders were imported under, each with its number of documents."""
    query = sa.select(Document.folder, sa.func.count()).filter_by(project_id=project.id)
    counted = db.session.execute(query.group_by(Document.folder).order_by(Document.folder))
    return {folder: count for folder, count in counted if folder}


def save(actor: Actor, given: DocumentInput, folder: str | None = None) -> tuple[Document, Saved]:
    """It can be found by its words at once; its vectors follow in the background."""
    fields = given.model_dump(exclude={"id", "created_at"})
    fields["title"] = (given.title or "").strip() or _first_line(given.text)
    if given.created_at:
        fields["created_at"] = given.created_at
    document = find(actor.project, given.id) if given.id else None
    saved = Saved.REPLACED if document else Saved.CREATED
    if document is None:
        document = Document(project_id=actor.project.id, external_id=given.id or new_public_id())
        db.session.add(document)
    elif all(getattr(document, name) == value for name, value in fields.items()):
        document.folder = folder or document.folder
        return document, Saved.UNCHANGED
    elif (document.title, document.text) != (fields["title"], given.text):
        embeddings.forget(Embedding.document_id == document.id)
        document.indexed_with = None
        if document.text != given.text:
            document.text_changed_at = utc_now()
    for name, value in fields.items():
        setattr(document, name, value)
    document.folder, document.updated_at = folder or document.folder, utc_now()
    actor.project.knowledge_version += 1
    audit.record(actor, Action.DOCUMENT_SAVED, document.external_id)
    db.session.flush()
    return document, saved


def _first_line(text: str) -> str:
    return text.strip().partition("\n")[0].lstrip("# ").strip()[:120]


def delete(actor: Actor, document: Document) -> None:
    db.session.delete(document)
    actor.project.knowledge_version += 1
    audit.record(actor, Action.DOCUMENT_DELETED, document.external_id)


def _conditions(
    project: Project, kind: DocumentKind | None, application: str | None
) -> list[Condition]:
    conditions = [Document.project_id == project.id]
    if kind:
        conditions.append(Document.kind == kind)
    if application:
        conditions.append(sa.func.lower(Document.application) == sa.func.lower(application))
    return conditions


def newest(
    project: Project,
    kind: DocumentKind | None,
    application: str | None,
    limit: int,
    offset: int = 0,
) -> Sequence[Document]:
    query = sa.select(Document).where(*_conditions(project, kind, application))
    ordered = query.order_by(Document.created_at.desc(), Document.id.desc())
    return db.session.scalars(
        ordered.options(undefer(Document.text)).limit(limit).offset(offset)
    ).all()


def page(
    project: Project, kind: DocumentKind | None, application: str | None, limit: int, offset: int
) -> Page[Document]:
    counting = sa.select(sa.func.count(Document.id)).where(*_conditions(project, kind, application))
    total = db.session.execute(counting).scalar_one()
    return Page(newest(project, kind, application, limit, offset), total, limit, offset)
