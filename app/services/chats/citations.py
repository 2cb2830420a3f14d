"""The sources that answers cite: what each is known by, and which document it is."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.errors import Invalid
from app.models.counts import AnswerSource
from app.models.knowledge import Document

Citation = Mapping[str, Any]

# Stored tags and links to sources have this added to the hash.
_FIRST_TAG = 16
_NAMES = {"id": Document.external_id, "url": Document.url, "title": Document.title}


class CitedDocument(NamedTuple):
    id: int
    external_id: str
    url: str | None
    title: str
    text_changed_at: datetime | None


def field(citation: Citation, name: str) -> str | None:
    """A citation is any JSON object, so a field may be a number, blank or no text at all."""
    value = citation.get(name)
    return str(value) if type(value) in (str, int, float) and str(value).strip() else None


def name_of(citation: Citation) -> str | None:
    """A source is known by its id, else its address, else its title."""
    return field(citation, "id") or field(citation, "url") or field(citation, "title")


def tag_of(name: str) -> int:
    """A hash stands for the source in counts and addresses, since a title may be personal."""
    digest = hashlib.blake2b(name.encode(errors="replace"), digest_size=7).digest()
    return _FIRST_TAG + int.from_bytes(digest)


def by_tag(citations: Sequence[Citation] | None) -> dict[int, Citation]:
    """Keeps the first citation of each source, and leaves out bare texts, which have no name."""
    return {tag_of(name): each for each in reversed(citations or ()) if (name := name_of(each))}


def tag_in_address(given: str | None) -> int | None:
    if given and not (re.fullmatch("[0-9]{1,18}", given) and int(given) >= _FIRST_TAG):
        raise Invalid("source: must come from a link on the Sources page")
    return int(given) if given else None


def answers_with(project_id: int, tag: int) -> sa.Select[int]:
    return sa.select(AnswerSource.message_id).filter_by(project_id=project_id, tag=tag)


def documents_of(project_id: int, citations: Sequence[Citation]) -> list[CitedDocument | None]:
    """Finds each citation's document by its id, else its address, else its title."""
    if not citations:
        return []
    named = (
        bulk.any_of(column, {value for each in citations if (value := field(each, name))})
        for name, column in _NAMES.items()
    )
    query = sa.select(Document.id, *_NAMES.values(), Document.text_changed_at)
    # The oldest comes last, so it wins where documents share an address or a title.
    rows = bulk.fetch(
        query.where(Document.project_id == project_id, sa.or_(*named)).order_by(Document.id.desc())
    )
    known = {
        (name, value): CitedDocument(*row)
        for row in rows
        for name, value in zip(_NAMES, row[1:], strict=False)
        if value
    }
    hits = ((known.get((name, field(each, name))) for name in _NAMES) for each in citations)
    return [next(filter(None, candidates), None) for candidates in hits]
