"""Warnings about personal details in an editor's text, and the ways to settle them."""

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import BooleanField, SelectMultipleField, StringField
from wtforms.validators import Length

from app.dashboard import fields
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.library.phrasings import ticked_phrasings
from app.dashboard.pages import PageBlueprint, go, validated
from app.database.transactions import writing
from app.lib.limits import MAX_ID, MAX_TEXT
from app.services.golden import private_details
from app.services.projects.permissions import Permission
from app.services.votes import queries as vote_queries

blueprint = PageBlueprint("text_warnings", "/text-warnings")

_TYPED = "answer", "question", "phrasings"


class TextForm(FlaskForm):  # type: ignore[misc]
    question = fields.text_area("Question", MAX_TEXT)
    answer = fields.text_area("Answer", MAX_TEXT)
    phrasings = fields.text_area("Other phrasings", MAX_TEXT)
    # Ticked votes, whose questions become phrasings, and whether to replace what those hold.
    also = SelectMultipleField(validate_choice=False, choices=())
    replace_details = BooleanField()
    allow = StringField("Allowed text", [Length(max=2 * MAX_ID)])


@blueprint.app_template_global()
def details_in(answer: str | None, *questions: str | None) -> list[private_details.Detail]:
    return private_details.find(current_project(), answer, *questions)


@blueprint.post("")
@needs(Permission.REVIEW)
def check() -> str:
    form, project = validated(TextForm), current_project()
    if form.allow.data:
        with writing(project):
            private_details.allow(current_actor(), form.allow.data)
    texts = [form[name].data for name in _TYPED]
    if form.also.data and not form.replace_details.data:
        ticked = vote_queries.find_all(project, set(form.also.data))
        texts += [vote.message.question for vote in ticked if vote.message]
    if not form.replace_details.data:
        texts += ticked_phrasings().texts(project)
    return render_template("parts/text_warnings.html", details=details_in(*texts))


@blueprint.post("/replace")
@needs(Permission.REVIEW)
def replace() -> str:
    form, project = validated(TextForm), current_project()
    typed = {name: form[name].data or "" for name in _TYPED if name in request.form}
    replaced = {
        name: private_details.replaced(project, text, name == "answer")
        for name, text in typed.items()
    }
    return render_template("parts/text_warnings.html", details=[], replaced=replaced)


@blueprint.post("/allowed/<digest>/remove")
@needs(Permission.ADMIN)
def warn_again(digest: str) -> ResponseReturnValue:
    with writing(current_project()):
        private_details.disallow(current_project(), digest)
    return go(url_for("privacy.show"), "Removed. It gets a warning again")
