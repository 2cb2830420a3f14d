"""The edits that the language model drafts for sources. A person saves them."""

import re
from collections.abc import Sequence

import sqlalchemy as sa

from app.errors import Conflict, Invalid
from app.models.base import db
from app.models.golden import GoldenExample
from app.models.projects import Project
from app.models.suggestions import SourceEdit
from app.retrieval import words
from app.services.chats import citations
from app.services.knowledge import documents
from app.services.knowledge.documents import DocumentInput
from app.services.projects.permissions import Actor
from app.services.sources import source_complaints, source_fixes
from app.services.sources.sources import Source
from app.services.suggestions import queue as suggestion_queue

CORRECTIONS = 10
# The model writes all of this again, so it must fit a small model's reply.
MAX_LENGTH = 6000


def find(project: Project, tag: int) -> SourceEdit | None:
    return db.session.scalar(sa.select(SourceEdit).filter_by(project_id=project.id, tag=tag))


def request(project: Project, source: Source) -> None:
    """It replaces any earlier draft for the source."""
    suggestion_queue.model_name()
    corrections = source_complaints.corrections(project, source, CORRECTIONS)
    if not corrections:
        raise Invalid("Approve a correction for an answer that used this source first")
    if source.document:
        text = documents.get(project, source.document.external_id).text
    else:
        text = citations.field(source.citation, "text") or ""
    if not text.strip():
        raise Invalid("Goldloop has no text of this source. Add it to the knowledge base first")
    start, before = _part_to_edit(text, corrections)
    discard(project, source.tag)
    db.session.add(SourceEdit(project_id=project.id, tag=source.tag, start=start, before=before))


def _part_to_edit(text: str, corrections: Sequence[GoldenExample]) -> tuple[int, str]:
    """Picks all of a short text, or the whole lines that have most of the corrections' words."""
    said = (f"{each.question} {each.answer} {each.original_answer or ''}" for each in corrections)
    wanted = set(words.split(" ".join(said)))
    starts = [line.start() for line in re.finditer(rf"\S.{{0,{MAX_LENGTH // 4}}}", text)]
    parts: dict[int, str] = {}
    for start in starts:
        if not parts or start - next(reversed(parts)) >= MAX_LENGTH // 4:
            part = text[start : start + MAX_LENGTH]
            is_cut = start + MAX_LENGTH < len(text)
            parts[start] = ((is_cut and part.rpartition("\n")[0]) or part).rstrip()
    return max(parts.items(), key=lambda each: len(wanted.intersection(words.split(each[1]))))


def discard(project: Project, tag: int) -> None:
    db.session.execute(sa.delete(SourceEdit).filter_by(project_id=project.id, tag=tag))


def save_to_document(actor: Actor, source: Source, edit_id: str, after: str) -> None:
    """`after` is the draft as the person left it. The source then counts as fixed."""
    edit = find(actor.project, source.tag)
    if edit is None or edit.public_id != edit_id or source.document is None:
        raise Conflict("This draft has been replaced or discarded. Reload the page")
    if not after.strip():
        raise Invalid("The text must not be blank")
    document = documents.get(actor.project, source.document.external_id)
    if not document.text.startswith(edit.before, edit.start) or is_outdated(edit, source):
        raise Conflict("The document has changed since this draft. Ask for a new one")
    ahead, behind = document.text[: edit.start], document.text[edit.start + len(edit.before) :]
    kept = {name: getattr(document, name) for name in ("title", "url", "kind", "application")}
    text = ahead + after.strip() + behind
    documents.save(actor, DocumentInput(id=document.external_id, text=text, **kept))
    source_fixes.mark_fixed(actor, source)
    discard(actor.project, source.tag)


def is_outdated(edit: SourceEdit, source: Source) -> bool:
    changed_at = source.document.text_changed_at if source.document else None
    return changed_at is not None and changed_at > edit.created_at
