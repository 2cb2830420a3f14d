"""Asks the language model for rewordings and edits of sources, so that no web process waits."""

import logging

from app.database import leases
from app.database.transactions import release_connection, writing
from app.errors import GoldloopError
from app.jobs.schedule import PROMPTLY, every
from app.llm.rewording import reword
from app.llm.source_edit import draft
from app.models.base import db
from app.models.projects import Project
from app.models.suggestions import ModelRequest, Rewording, SourceEdit
from app.services.sources import source_complaints, source_edits, sources
from app.services.suggestions import model_requests, rewordings

log = logging.getLogger(__name__)


@every(seconds=PROMPTLY, threads=2)
def answer_model_requests() -> None:
    while model_requests.next_unclaimed():
        with writing():
            claimed = model_requests.claim_next()
        if claimed is None:
            return
        request, lease = claimed
        with leases.holding(lease):
            try:
                outcome = _ask_the_model(request)
            except GoldloopError as failure:
                outcome = {"error": str(failure)}
            except Exception:
                # Left open, it would be sent to the model again and again.
                log.exception("A request to the language model failed")
                db.session.rollback()
                outcome = {"error": "An internal error stopped it. The server's log has more"}
            with writing():
                model_requests.finish(lease, outcome)


def _ask_the_model(request: ModelRequest) -> dict[str, object]:
    """Returns the columns to store."""
    if isinstance(request, Rewording):
        turns = rewordings.earlier_turns(request)
        release_connection()
        standalone, phrasings = reword(request.question, turns)
        return {"standalone": standalone, "phrasings": phrasings}

    assert isinstance(request, SourceEdit)
    project = db.session.get_one(Project, request.project_id)
    source = sources.get(project, request.tag)
    examples = source_complaints.corrections(project, source, source_edits.CORRECTIONS)
    corrections = [(example.question, example.answer or "") for example in examples]
    release_connection()
    return {"after": draft(request.before, corrections)}


@every(seconds=60)
def delete_old_model_requests() -> None:
    if model_requests.any_expired():
        with writing():
            model_requests.delete_expired()
