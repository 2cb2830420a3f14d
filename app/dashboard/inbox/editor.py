"""What the editor asks for while a reviewer works: drafts, previews and who else is here."""

from flask import render_template
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import BooleanField, StringField

from app.dashboard import fields
from app.dashboard.guard import current_project, current_user, needs
from app.dashboard.inbox import rendering
from app.dashboard.inbox.address import InboxView
from app.dashboard.inbox.item import Item
from app.dashboard.pages import PageBlueprint, validated
from app.database.transactions import writing
from app.lib.limits import MAX_TEXT
from app.services.golden import examples as golden_examples
from app.services.projects.permissions import Permission
from app.services.review import approval, drafts, presence
from app.services.review.approval import Choice
from app.services.votes import queries as vote_queries

blueprint = PageBlueprint("editor", "/inbox/<feedback_id>")
blueprint.add_app_template_filter(approval.edition, "edition")


class DraftForm(FlaskForm):  # type: ignore[misc]
    question = fields.text_area("Question", MAX_TEXT)
    answer = fields.text_area("Answer", MAX_TEXT)


class ChoiceForm(DraftForm):
    """The editor's text, and which of the buttons that approve was pressed."""

    attach_to = StringField()
    keep = StringField()
    revise = StringField()
    separately = BooleanField()
    seen = StringField()
    confirmed = StringField()

    def choice(self) -> Choice:
        joined, project = self.attach_to.data or self.keep.data, current_project()
        return Choice(
            answer=self.answer.data if self.answer.raw_data else None,
            question=self.question.data,
            join=golden_examples.get(project, joined) if joined else None,
            revise=golden_examples.get(project, self.revise.data) if self.revise.data else None,
            separately=self.separately.data,
            seen=self.seen.data,
            confirmed=self.confirmed.data,
        )


@blueprint.post("/effect")
@needs(Permission.REVIEW)
def show_effect(feedback_id: str) -> str:
    """The main button's words, for the text that the editor holds now."""
    item = Item(vote_queries.get(current_project(), feedback_id), current_user())
    plan = item.plan_for(validated(ChoiceForm).choice())
    return render_template("inbox/effect.html", item=item, plan=plan)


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
