"""Beside an editor: recorded questions and a model's rewordings, to be ticked as phrasings."""

from dataclasses import replace
from typing import Any

from flask import render_template, request
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import BooleanField, SelectMultipleField, StringField
from wtforms.validators import ValidationError

from app.config import settings
from app.dashboard import fields
from app.dashboard.guard import current_project, needs
from app.dashboard.pages import PAGE_SIZE, PageBlueprint, validated
from app.database.transactions import writing
from app.lib import text
from app.lib.limits import MAX_TEXT
from app.models.feedback import Feedback
from app.services.golden import examples as golden_examples
from app.services.golden import similar_questions
from app.services.golden.similar_questions import MAX_LENGTH, Draft, Recorded, Ticked
from app.services.projects.permissions import Permission
from app.services.suggestions import model_requests, rewordings
from app.services.topics import topic_votes
from app.services.votes import queries as vote_queries

blueprint = PageBlueprint("phrasings", "/phrasings")

_LISTED = 20
_MOST_TICKED = 100
_LARGEST_ID = 2**63 - 1


def _few_ids(_form: FlaskForm, field: SelectMultipleField) -> None:
    ids = field.data or ()
    if len(ids) > _MOST_TICKED or not all(0 < each <= _LARGEST_ID for each in ids):
        raise ValidationError(f"must be at most {_MOST_TICKED} recorded questions")


def _few_questions(_form: FlaskForm, field: SelectMultipleField) -> None:
    texts = field.data or ()
    if len(texts) > _MOST_TICKED or any(len(each) > MAX_LENGTH for each in texts):
        raise ValidationError(f"must be at most {_MOST_TICKED} short questions")


def _message_ids(label: str) -> SelectMultipleField:
    return SelectMultipleField(label, [_few_ids], coerce=int, validate_choice=False, choices=())


class TickedForm(FlaskForm):  # type: ignore[misc]
    asked = _message_ids("Ticked questions")
    reworded = SelectMultipleField(
        "Rewordings", [_few_questions], validate_choice=False, choices=()
    )
    replace_details = BooleanField()


def ticked_phrasings() -> Ticked:
    """What the request's form has ticked in the panel."""
    form = validated(TickedForm)
    return Ticked(form.asked.data or (), form.reworded.data or (), form.replace_details.data)


class EditorForm(TickedForm):
    """The inbox's editor and the library's both send their fields here."""

    question = fields.text_area("Question", MAX_TEXT)
    phrasings = fields.text_area("Other phrasings", MAX_TEXT)
    agent_id = StringField()
    also = SelectMultipleField(validate_choice=False, choices=())
    listed = _message_ids("Listed questions")


def _vote() -> Feedback | None:
    feedback_id = request.args.get("item")
    return vote_queries.find(current_project(), feedback_id) if feedback_id else None


def _draft(form: EditorForm, vote: Feedback | None) -> Draft:
    example_id = request.args.get("example")
    example = golden_examples.get(current_project(), example_id) if example_id else None
    typed = [_question(form, vote), *(form.phrasings.data or "").splitlines()]
    if vote and example:
        typed += Draft.of(example).phrasings
    agent_id = example.agent_id if vote and example else text.none_if_blank(form.agent_id.data)
    return Draft([each.strip() for each in typed if each.strip()], agent_id, example)


def _question(form: EditorForm, vote: Feedback | None) -> str:
    asked = vote.message.question if vote and vote.message else None
    return text.none_if_blank(form.question.data) or asked or ""


def _outcome(form: EditorForm, draft: Draft, listed: list[Recorded]) -> dict[str, Any]:
    """What the draft would catch, with all that is ticked."""
    project = current_project()
    also = vote_queries.find_all(project, set(form.also.data[:PAGE_SIZE])) if form.also.data else []
    ids = [*(form.asked.data or ()), *(vote.message_id for vote in also if vote.message_id)]
    draft = replace(draft, phrasings=[*(form.reworded.data or ()), *draft.phrasings])
    ticked = similar_questions.find(project, ids)
    caught = similar_questions.caught(project, draft, ticked, listed) if draft.phrasings else {}
    return {"listed": listed, "caught": caught}


@blueprint.post("/recorded")
@needs(Permission.REVIEW)
def recorded() -> str:
    form, vote, project = validated(EditorForm), _vote(), current_project()
    draft, besides = _draft(form, vote), []
    if vote:
        # The user's own question needs no tick, and its topic has a list of its own.
        same = [vote, *(other.lead for other in topic_votes.asking_the_same(vote, PAGE_SIZE).items)]
        besides = [each.message.question or "" for each in same if each.message]
    proposals = similar_questions.nearest(project, draft, _LISTED, besides)
    counts = {each.recorded.message_id: each.count for each in proposals}
    # A tick is never dropped unseen, even if its question is no longer among the nearest.
    kept = similar_questions.find(project, [i for i in form.asked.data or () if i not in counts])
    listed = [*kept, *(each.recorded for each in proposals)]
    outcome = _outcome(form, draft, listed)
    return render_template("phrasings/recorded.html", form=form, counts=counts, **outcome)


@blueprint.post("/caught")
@needs(Permission.REVIEW)
def caught() -> str:
    form = validated(EditorForm)
    listed = similar_questions.find(current_project(), form.listed.data or ())
    return render_template("phrasings/caught.html", **_outcome(form, _draft(form, _vote()), listed))


@blueprint.post("/rewordings")
@needs(Permission.REVIEW)
def ask_for_rewordings() -> str:
    form, vote, project = validated(EditorForm), _vote(), current_project()
    source = vote or _draft(form, None).example
    with writing(project):
        rewording = rewordings.request(
            project, _question(form, vote), source.message if source else None
        )
    return render_template("phrasings/rewordings.html", rewording=rewording)


@blueprint.get("/rewordings/<rewording_id>")
@needs(Permission.REVIEW)
def show_rewordings(rewording_id: str) -> ResponseReturnValue:
    rewording = rewordings.find(current_project(), rewording_id)
    if rewording and rewording.is_open and not model_requests.is_overdue(rewording):
        return "", 204
    return render_template("phrasings/reworded.html", rewording=rewording)


@blueprint.app_template_global()
def can_reword() -> bool:
    return settings().llm_model is not None
