"""What a look-up finds: the part that the model reads, and the link that the reviewer gets."""

from dataclasses import dataclass
from typing import Any

from app.lib import text
from app.models.golden import GoldenExample
from app.models.knowledge import Document, DocumentKind
from app.models.projects import Project
from app.services.golden import matching
from app.services.knowledge import document_search

_RESULTS = 5
# A passage alone often stops short of the fact, so the model reads on from it.
_CONTEXT_BEFORE = 300
_EXCERPT = 1600
_WHOLE = 8000


@dataclass(frozen=True)
class Source:
    content: dict[str, Any]
    citation: dict[str, Any]


def _from_document(document: Document, excerpt: str, start: int, end: int) -> Source:
    content = {"id": document.external_id, "title": document.title}
    if document.url:
        content["url"] = document.url
    if document.kind is DocumentKind.INCIDENT:
        content["date"] = document.created_at.isoformat(timespec="minutes")
        content["application"] = document.application or ""
    citation = {
        "kind": document.kind.value,
        "id": document.external_id,
        "title": document.title,
        "url": document.url,
        "start": start,
        "end": end,
    }
    return Source(content | {"text": text.without_inline_data(excerpt)}, citation)


def opening_of(document: Document, *, whole: bool = False) -> Source:
    return _from_document(
        document, text.shorten(document.text, _WHOLE if whole else _EXCERPT), 0, 0
    )


def in_documents(
    project: Project, query: str, kind: DocumentKind | None, application: str | None = None
) -> list[Source]:
    sources = []
    for found in document_search.search(project, query, _RESULTS, kind, application):
        passage, whole = found.passage, found.document.text
        first = 0 if len(whole) <= _EXCERPT else max(0, passage.start - _CONTEXT_BEFORE)
        excerpt = whole[first : max(first + _EXCERPT, passage.end)]
        sources.append(_from_document(found.document, excerpt, passage.start, passage.end))
    return sources


def _from_example(example: GoldenExample) -> Source:
    question = text.shorten(example.question, _EXCERPT)
    return Source(
        {"question": question, "answer": text.shorten(example.answer or "", _EXCERPT)},
        {"kind": "golden", "id": example.public_id, "title": text.shorten(question, 200)},
    )


def in_golden_examples(project: Project, query: str) -> list[Source]:
    """Finds only examples that a person approved, since an auto example is a user's chat."""
    if query.isspace():
        return []
    return [_from_example(found.example) for found in matching.match(project, query)]
