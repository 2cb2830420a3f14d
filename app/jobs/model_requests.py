"""Asks the language model for rewordings and edits of sources, so that no web process waits."""

from app.database.transactions import release_connection, writing
from app.errors import GoldloopError
from app.jobs.schedule import PROMPTLY, every
from app.llm.rewording import reword
from app.llm.source_edit import draft
from app.models.base import db
from app.models.projects import Project
from app.models.sources import SourceEdit
from app.services.sources import source_complaints, source_edits, sources
from app.services.suggestions import rewordings


@every(seconds=60)
def tend_rewordings() -> None:
    if expired := rewordings.expired_ids():
        with writing():
            rewordings.delete(expired)


@every(seconds=PROMPTLY, threads=1)
def write_rewordings() -> None:
    while rewordings.any_unclaimed():
        with writing():
            rewording = rewordings.claim_next()
        if rewording is None:
            return
        turns, outcome = rewordings.earlier_turns(rewording), dict[str, object]()
        release_connection()
        try:
            outcome["standalone"], outcome["phrasings"] = reword(rewording.question, turns)
        except GoldloopError as failure:
            outcome["error"] = str(failure)
        with writing():
            rewordings.finish(rewording, **outcome)


@every(seconds=60)
def tend_source_edits() -> None:
    if source_edits.any_expired():
        with writing():
            source_edits.delete_expired()


@every(seconds=1, threads=1)
def draft_source_edits() -> None:
    while source_edits.any_unclaimed():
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
