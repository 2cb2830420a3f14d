"""The knowledge base."""

from datetime import datetime
from typing import Self

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.guard import current_actor, current_project, requires
from app.api.replies import Paged, Paging, no_content, reply
from app.database.transactions import writing
from app.lib.limits import FilledText, Label
from app.models.knowledge import Document, DocumentKind
from app.retrieval import embedders
from app.services.knowledge import document_search, documents
from app.services.knowledge.documents import DocumentInput, Saved
from app.services.projects.permissions import Permission

blueprint = APIBlueprint("documents", __name__, abp_tags=[Tag(name="Knowledge base")])


class DocumentQuery(Paging):
    kind: DocumentKind | None = None
    application: Label | None = None


class DocumentPath(BaseModel):
    document_id: str


class StoredDocument(BaseModel):
    id: str
    title: str
    text: str
    url: str | None
    kind: DocumentKind
    application: str | None
    created_at: datetime
    indexed: bool = Field(description="Until it is, the document is found by its words alone.")

    @classmethod
    def of(cls, document: Document) -> Self:
        return cls(
            id=document.external_id,
            title=document.title,
            text=document.text,
            url=document.url,
            kind=document.kind,
            application=document.application,
            created_at=document.created_at,
            indexed=document.indexed_with == embedders.configured().name,
        )


class DocumentList(Paged):
    items: list[StoredDocument]


class DocumentSearch(BaseModel):
    query: FilledText
    limit: int = Field(5, ge=1, le=100)
    kind: DocumentKind | None = None
    application: Label | None = None


class SearchResult(BaseModel):
    id: str
    title: str
    url: str | None
    passage: str
    score: float


class SearchResults(BaseModel):
    results: list[SearchResult]


@blueprint.get("/documents", responses={200: DocumentList})
@requires(Permission.VIEW)
def list_documents(query: DocumentQuery) -> Response:
    """List documents, newest first."""
    page = documents.page(current_project(), **dict(query))
    items = [StoredDocument.of(document) for document in page.items]
    return reply(DocumentList(items=items, total=page.total, limit=page.limit, offset=page.offset))


@blueprint.post("/documents", responses={200: StoredDocument, 201: StoredDocument})
@requires(Permission.WRITE_DOCUMENTS)
def save_document(body: DocumentInput) -> Response:
    """Add a document, or replace the one with its id."""
    with writing(current_project()):
        document, saved = documents.save(current_actor(), body)
    return reply(StoredDocument.of(document), 201 if saved is Saved.CREATED else 200)


@blueprint.post("/documents/search", responses={200: SearchResults})
@requires(Permission.READ_GOLDEN, Permission.VIEW)
def search_documents(body: DocumentSearch) -> Response:
    """Find the best documents for a query, each with its best passage."""
    return reply(search(body))


def search(body: DocumentSearch) -> SearchResults:
    results = [
        SearchResult(
            id=found.document.external_id,
            title=found.document.title,
            url=found.document.url,
            passage=found.passage.text,
            score=round(found.score, 4),
        )
        for found in document_search.search(current_project(), **dict(body))
    ]
    return SearchResults(results=results)


@blueprint.get("/documents/<path:document_id>", responses={200: StoredDocument})
@requires(Permission.VIEW)
def get_document(path: DocumentPath) -> Response:
    """Read one document."""
    return reply(StoredDocument.of(documents.get(current_project(), path.document_id)))


@blueprint.delete("/documents/<path:document_id>", responses={204: None})
@requires(Permission.WRITE_DOCUMENTS)
def delete_document(path: DocumentPath) -> Response:
    """Delete a document."""
    with writing(current_project()):
        documents.delete(current_actor(), documents.get(current_project(), path.document_id))
    return no_content()
