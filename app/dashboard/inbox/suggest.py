"""Suggestions in the editor: asking, watching and cancelling."""

from flask import Response, render_template
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from htmx_flask import make_response

from app.config import settings
from app.dashboard import fields
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.pages import PageBlueprint, validated
from app.database.transactions import writing
from app.jobs.suggestions import current
from app.lib import text
from app.lib.limits import MAX_REASON
from app.llm.prompt import Case
from app.models.suggestions import Suggestion
from app.services.knowledge import document_search
from app.services.projects.permissions import Permission
from app.services.suggestions import queue as suggestion_queue
from app.services.votes import queries as vote_queries

blueprint = PageBlueprint("suggest", "/inbox/<feedback_id>/suggestions")

_PASSAGES = 3


class InstructionForm(FlaskForm):  # type: ignore[misc]
    instruction = fields.text_area("Instruction", MAX_REASON)


def _panel(feedback_id: str, suggestion: Suggestion, just_finished: bool = False) -> str:
    return render_template(
        "inbox/suggestion.html", id=feedback_id, suggestion=suggestion, just_finished=just_finished
    )


@blueprint.post("")
@needs(Permission.REVIEW)
def ask(feedback_id: str) -> str:
    project, form = current_project(), validated(InstructionForm)
    if settings().llm_model is None:
        case = Case.of(vote_queries.get(project, feedback_id), instruction=None)
        found = document_search.search(project, case.topic, _PASSAGES + 1)
        # A bot may have quoted a passage, and offering that back corrects nothing.
        others = [hit for hit in found if not text.same(hit.passage.text, case.answer)]
        return render_template("inbox/no_model.html", found=others[:_PASSAGES])
    with writing(project):
        vote = vote_queries.get(project, feedback_id)
        suggestion_queue.cancel_earlier(current_actor(), vote)
        suggestion = suggestion_queue.ask(current_actor(), vote, form.instruction.data)
    return _panel(feedback_id, suggestion)


@blueprint.get("/<suggestion_id>")
@needs(Permission.REVIEW)
def watch(feedback_id: str, suggestion_id: str) -> ResponseReturnValue:
    suggestion = current(current_project(), suggestion_id)
    if suggestion.is_open:
        return render_template("inbox/suggestion_progress.html", suggestion=suggestion)
    # Relative to the element that asked, so a late reply cannot land on another item.
    finished: Response = make_response(
        _panel(feedback_id, suggestion, just_finished=True), retarget="closest .suggestion-slot"
    )
    return finished


@blueprint.post("/<suggestion_id>/cancel")
@needs(Permission.REVIEW)
def cancel(feedback_id: str, suggestion_id: str) -> str:
    with writing(current_project()):
        suggestion_queue.cancel(suggestion_queue.get(current_project(), suggestion_id))
    return _panel(feedback_id, suggestion_queue.get(current_project(), suggestion_id))
