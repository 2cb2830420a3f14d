"""What the editor asks for while a reviewer works: drafts, previews and who else is here."""

from flask import render_template
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm

from app.dashboard import fields
from app.dashboard.guard import current_project, current_user, needs
from app.dashboard.inbox import rendering
from app.dashboard.inbox.address import InboxView
from app.dashboard.inbox.item import Item
from app.dashboard.pages import PageBlueprint, validated
from app.lib.limits import MAX_TEXT
from app.models.transactions import writing
from app.services.projects.permissions import Permission
from app.services.review import drafts, presence
from app.services.votes import queries as vote_queries

blueprint = PageBlueprint("editor", "/inbox/<feedback_id>")


class DraftForm(FlaskForm):  # type: ignore[misc]
    question = fields.text_area("Question", MAX_TEXT)
    answer = fields.text_area("Answer", MAX_TEXT)


@blueprint.post("/draft")
@needs(Permission.REVIEW)
def save_draft(feedback_id: str) -> ResponseReturnValue:
    form = validated(DraftForm)
    with writing(current_project()):
        vote = vote_queries.get(current_project(), feedback_id)
        drafts.save(vote, current_user(), form.question.data or "", form.answer.data or "")
    return "", 204


@blueprint.post("/discard-draft")
@needs(Permission.REVIEW)
def discard_draft(feedback_id: str) -> str:
    with writing(current_project()):
        vote = vote_queries.get(current_project(), feedback_id)
        drafts.discard(vote, current_user())
    return render_template("inbox/item.html", **rendering.context(InboxView.from_request(), vote))


@blueprint.post("/preview")
@needs(Permission.REVIEW)
def preview(feedback_id: str) -> str:
    """The answer as it will read, and its changes against the original."""
    item = Item(vote_queries.get(current_project(), feedback_id), current_user())
    answer = validated(DraftForm).answer.data or ""
    return render_template("inbox/preview.html", original=item.original_answer, answer=answer)


@blueprint.post("/presence")
@needs(Permission.REVIEW)
def heartbeat(feedback_id: str) -> str:
    others = []
    with writing(current_project()):
        if vote := vote_queries.find(current_project(), feedback_id):
            presence.note(vote, current_user())
            others = presence.others_on(vote, current_user())
    return render_template("inbox/presence.html", others=others)
