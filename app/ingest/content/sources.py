"""Reads the documents that a retriever returned."""

from typing import Any

from app.ingest.content import messages, values
from app.lib import text

_MAX_SOURCES = 50
_MAX_TEXT = 4000
_FIELDS = {
    "id": ("id", "document_id", "doc_id"),
    "title": ("title", "document_name", "name", "file_name"),
    "url": ("url", "source_url", "link"),
    "text": ("text", "content", "page_content", "pageContent"),
    "score": ("score",),
}


def are_documents(value: Any) -> bool:
    """Whether it is a list of texts that have an id, a title or the like, and is no chat."""
    listed = value.get("documents") if isinstance(value, dict) and len(value) == 1 else value
    if not isinstance(listed, list) or messages.is_a_chat(listed):
        return False
    return any("text" in source and len(source) > 1 for source in read(listed))


def read(value: Any) -> tuple[dict[str, Any], ...]:
    """A retriever's output is free-form: texts or documents, perhaps under a key."""
    if isinstance(value, dict):
        lists = (each for each in value.values() if isinstance(each, list))
        value = [value] if _source(value).get("text") else next(lists, [])
    listed = value[:_MAX_SOURCES] if isinstance(value, list) else [value]
    return tuple(filter(None, map(_source, listed)))


def _source(document: Any) -> dict[str, Any]:
    if isinstance(document, str):
        document = {"text": values.for_people(document)}
    if not isinstance(document, dict):
        return {}
    if isinstance(inner := document.get("kwargs") or document.get("node"), dict):
        document = inner
    metadata = values.parsed(document.get("metadata") or document.get("meta"))
    fields = dict(metadata) if isinstance(metadata, dict) else {}
    fields |= {name: value for name, value in document.items() if value is not None}
    if isinstance(origin := fields.get("source"), str):
        fields.setdefault("url" if origin.startswith("http") else "title", origin)
    source: dict[str, Any] = {}
    for name, keys in _FIELDS.items():
        value = next((fields[key] for key in keys if fields.get(key) is not None), None)
        if name == "score" and isinstance(value, float | int) and abs(value) < 1e9:
            source[name] = value
        elif isinstance(value, str | int) and value != "" and not values.is_redacted(value):
            source[name] = text.shorten(text.clean(str(value)), _MAX_TEXT)
    return source
