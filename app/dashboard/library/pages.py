"""The golden library's pages."""

from collections.abc import Iterator
from contextlib import contextmanager

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import IntegerField, StringField
from wtforms.validators import InputRequired

from app.dashboard import fields
from app.dashboard.guard import current_actor, current_project, current_user, needs
from app.dashboard.library.form import ExampleForm, filled_from
from app.dashboard.library.phrasings import ticked_phrasings
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PAGE_SIZE, PageBlueprint, go, page_offset, validated
from app.database.transactions import writing
from app.errors import Conflict, Invalid
from app.lib import text
from app.lib.limits import MAX_REASON, MAX_SEARCH
from app.models.golden import Approval, GoldenExample, State
from app.services.golden import (
    approved_questions,
    golden_search,
    needs_a_look,
    proposals,
    revisions,
    similar_questions,
    warnings,
)
from app.services.golden import examples as golden_examples
from app.services.golden import usage as example_usage
from app.services.golden.edits import Edit, content_of
from app.services.projects.permissions import Permission
from app.services.review import decisions, sign_off
from app.services.staff import members
from app.services.webhooks import events

blueprint = PageBlueprint("library", "/library")
menu_entry = MenuEntry("main", 30, "Golden library", "library.index", icon="star", also=("looks",))

_DISLIKES_SHOWN = 5
_QUICK_CHANGES = {
    "confirm": (Edit(approval=Approval.HUMAN), "Confirmed"),
    "retire": (Edit(state=State.RETIRED), "Retired. It is no longer served or exported"),
    "activate": (Edit(state=State.ACTIVE), "Active again"),
}


class _Overtaken(Conflict):
    def __init__(self, example: GoldenExample) -> None:
        super().__init__("Someone has changed that example meanwhile")
        self.example = example


class HandOverForm(FlaskForm):  # type: ignore[misc]
    assignee = StringField()
    note = fields.text_area("Note", MAX_REASON)


class VersionForm(FlaskForm):  # type: ignore[misc]
    version = IntegerField("Version", [InputRequired()])


@contextmanager
def _changing() -> Iterator[list[GoldenExample]]:
    """A transaction that asks first, if the example that the block lists has a rival."""
    project, changed = current_project(), list[GoldenExample]()
    with writing(project), events.announcing(project) as log:
        yield changed
        if changed and not request.form.get("supersede"):
            warnings.ask_first(changed[0], log.losses)


@blueprint.errorhandler(warnings.WouldSupersede)
def _ask(question: warnings.WouldSupersede) -> ResponseReturnValue:
    # A button that is not in the editor's form has to send its own value again.
    carried = {"version": request.form["version"]} if request.endpoint == "library.revert" else {}
    page = render_template("library/ask.html", overlaps=question.overlaps, carried=carried)
    return page, 409, {"HX-Reswap": "innerHTML show:top"}


@blueprint.errorhandler(_Overtaken)
def _show_theirs(overtaken: _Overtaken) -> ResponseReturnValue:
    """Shows the colleague's text beside what was typed, with the new version to save over."""
    page = render_template("library/overtaken.html", example=overtaken.example)
    return page, 409, {"HX-Retarget": "#overtaken", "HX-Reswap": "innerHTML show:top"}


def _with_edits(example_id: str) -> GoldenExample:
    """Saves what the editor holds, which every button of the page sends, so none loses typing.

    Returns the example, or the proposal that holds the edits for a second person.
    """
    example = golden_examples.get(current_project(), example_id)
    if "question" not in request.form:
        return example
    form = validated(ExampleForm)
    if form.version.data not in (None, example.version):
        raise _Overtaken(example)
    return _with_ticks(golden_examples.edit(current_actor(), example, form.edit(example)))


def _with_ticks(example: GoldenExample) -> GoldenExample:
    ticked = similar_questions.as_phrasings(current_project(), ticked_phrasings())
    return golden_examples.add_phrasings(current_actor(), example, ticked)


def _done(example: GoldenExample, told: str) -> ResponseReturnValue:
    if example.is_proposal:
        told = "Saved as a proposal. Nothing changes until it is approved"
    if request.form.get("from_looks"):
        return go(url_for("looks.index"), told)
    return go(url_for(".show", example_id=example.public_id), told)


@blueprint.get("")
@needs(Permission.VIEW)
def index() -> ResponseReturnValue:
    if request.args.get("only") == "flagged":
        return go(url_for("looks.index"))
    wanted = golden_search.GoldenFilter(
        search=request.args.get("search", "")[:MAX_SEARCH] or None,
        approval=fields.choice_in_address("approval", Approval),
        state=fields.choice_in_address("state", State),
        time_sensitive=request.args.get("only") == "time_sensitive" or None,
        for_user=current_user().id if request.args.get("only") == "for_me" else None,
    )
    page = golden_search.page(
        current_project(), wanted, PAGE_SIZE, page_offset(), exact_total=False
    )
    return render_template(
        "library/index.html",
        page=page,
        search=wanted.search,
        narrowed=wanted != golden_search.GoldenFilter(),
        votes=golden_search.vote_counts(page.items),
        usage=example_usage.of(page.items),
        looks=needs_a_look.count(current_project()),
        indexing=approved_questions.progress(current_project()),
    )


@blueprint.route("/new", methods=["GET", "POST"])
@needs(Permission.REVIEW)
def add() -> ResponseReturnValue:
    if request.method == "GET":
        return render_template("library/new.html", form=ExampleForm())
    content = validated(ExampleForm).edit()
    with _changing() as changed:
        if existing_id := request.form.get("revise"):
            example = golden_examples.get(current_project(), existing_id)
            example = golden_examples.revise_with(current_actor(), example, content)
        else:
            example = golden_examples.create(current_actor(), content)
        changed.append(example := _with_ticks(example))
    return _done(example, "Revised" if existing_id else "Added to the library")


@blueprint.get("/<example_id>")
@needs(Permission.VIEW)
def show(example_id: str) -> str:
    example = golden_examples.get(current_project(), example_id)
    return render_template(
        "library/example.html",
        example=example,
        form=filled_from(example),
        entry=needs_a_look.reasons_of(example),
        current=content_of(example),
        proposed=proposals.changing(example),
        served=example.replaces and content_of(example.replaces),
        item=sign_off.vote_of(example),
        reviewers=members.reviewers(current_project()),
        revisions=revisions.of(example),
        votes=golden_search.votes_behind(example, limit=PAGE_SIZE),
        vote_count=golden_search.vote_counts([example]).get(example.id, 0),
        usage=example_usage.of([example])[example.id],
        dislikes=example_usage.latest_dislikes(example, _DISLIKES_SHOWN),
    )


@blueprint.post("/<example_id>")
@needs(Permission.REVIEW)
def save(example_id: str) -> ResponseReturnValue:
    if "question" not in request.form:
        raise Invalid("Question: must not be blank")
    with _changing() as changed:
        changed.append(example := _with_edits(example_id))
    return _done(example, "Saved")


@blueprint.post("/<example_id>/<any(confirm, retire, activate):change>")
@needs(Permission.REVIEW)
def change_state(example_id: str, change: str) -> ResponseReturnValue:
    edit, message = _QUICK_CHANGES[change]
    with _changing() as changed:
        _with_edits(example_id)
        example = golden_examples.get(current_project(), example_id)
        changed.append(example := golden_examples.edit_in_library(current_actor(), example, edit))
    return _done(example, message)


@blueprint.post("/<example_id>/looks-fine")
@needs(Permission.REVIEW)
def clear_flag(example_id: str) -> ResponseReturnValue:
    with _changing() as changed:
        changed.append(example := _with_edits(example_id))
        if not example.is_proposal:
            example = needs_a_look.confirm(current_actor(), example)
    return _done(example, "Confirmed")


@blueprint.post("/<example_id>/revert")
@needs(Permission.REVIEW)
def revert(example_id: str) -> ResponseReturnValue:
    version = validated(VersionForm).version.data or 0
    with _changing() as changed:
        example = golden_examples.get(current_project(), example_id)
        changed.append(example := revisions.revert(current_actor(), example, version))
    return _done(example, f"Reverted to version {version}")


def _proposal(example_id: str) -> GoldenExample:
    if not golden_examples.get(current_project(), example_id).is_proposal:
        raise Conflict("That proposal has been decided meanwhile. Reload the page")
    return _with_edits(example_id)


@blueprint.post("/<example_id>/approve")
@needs(Permission.REVIEW)
def approve(example_id: str) -> ResponseReturnValue:
    """With a sign-off required, a proposal that the approver edits waits for its first author."""
    actor = current_actor()
    with _changing() as changed:
        example = _proposal(example_id)
        if not (actor.needs_sign_off and example.author is actor.user):
            example = sign_off.approve(actor, example, request.form.get("seen"))
        changed.append(example)
    return _done(example, "Approved")


@blueprint.post("/<example_id>/hand-over")
@needs(Permission.REVIEW)
def hand_over(example_id: str) -> ResponseReturnValue:
    form = validated(HandOverForm)
    with writing(project := current_project()):
        to = members.get(project, form.assignee.data or "").user
        note = text.none_if_blank(form.note.data)
        proposals.give(current_actor(), _proposal(example_id), to, note)
    return go(url_for(".index", only="for_me"), f"Sent to {to.email}")


@blueprint.post("/<example_id>/decline")
@needs(Permission.REVIEW)
def decline(example_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        decisions.delete_examples(current_actor(), [_proposal(example_id)])
    return go(url_for(".index", only="for_me"), "The proposal is discarded")


@blueprint.post("/<example_id>/delete")
@needs(Permission.MANAGE)
def delete(example_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        example = golden_examples.get(current_project(), example_id)
        decisions.delete_examples(current_actor(), [example])
    return go(url_for(".index"), "Deleted")
