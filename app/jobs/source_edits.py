"""Asks the language model for edits of sources, so that no web process loads litellm or waits."""

from app.database.transactions import release_connection, writing
from app.errors import GoldloopError
from app.jobs.queue import enqueue, exclusive_job, sweep
from app.llm.source_edit import draft
from app.models.base import db
from app.models.projects import Project
from app.models.sources import SourceEdit
from app.services.sources import source_complaints, source_edits, sources


@sweep(every_seconds=5)
def tend_source_edits() -> None:
    if source_edits.any_expired():
        with writing():
            source_edits.delete_expired()
    if source_edits.any_unclaimed():
        enqueue(draft_source_edits)


@exclusive_job
def draft_source_edits() -> None:
    while True:
        with writing():
            edit = source_edits.claim_next()
        if edit is None:
            return
        edit_id = edit.public_id
        try:
            outcome = {"after": _draft(edit)}
        except GoldloopError as failure:
            outcome = {"error": str(failure)}
        with writing():
            source_edits.finish(edit_id, **outcome)


def _draft(edit: SourceEdit) -> str:
    project = db.session.get_one(Project, edit.project_id)
    source = sources.get(project, edit.tag)
    examples = source_complaints.corrections(project, source, source_edits.CORRECTIONS)
    corrections = [(example.question, example.answer or "") for example in examples]
    release_connection()
    return draft(edit.before, corrections)
