"""The golden library's pages."""

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import BooleanField, IntegerField, StringField
from wtforms.validators import InputRequired, Length, Optional
from wtforms.widgets import HiddenInput

from app.dashboard import fields
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PAGE_SIZE, PageBlueprint, go, page_offset, validated
from app.errors import Invalid
from app.lib import text
from app.lib.limits import MAX_ID, MAX_SEARCH, MAX_TEXT
from app.models.golden import Approval, GoldenExample, State
from app.models.transactions import writing
from app.services.golden import embeddings as question_vectors
from app.services.golden import examples as golden
from app.services.golden import golden_search
from app.services.golden import usage as uses
from app.services.golden.edits import Edit, content_of
from app.services.projects.permissions import Permission

blueprint = PageBlueprint("library", "/library")
menu_entry = MenuEntry("main", 30, "Golden library", "library.index", icon="star")

_DISLIKES_SHOWN = 5
_QUICK_CHANGES = {
    "confirm": (Edit(approval=Approval.HUMAN), "Confirmed"),
    "retire": (Edit(state=State.RETIRED), "Retired. It is no longer served or exported"),
    "activate": (Edit(state=State.ACTIVE), "Active again"),
}


class ExampleForm(FlaskForm):  # type: ignore[misc]
    question = fields.text_area("Question", MAX_TEXT, description="Write it to stand alone.")
    phrasings = fields.text_area(
        "Other phrasings", MAX_TEXT, description="One on each line. They help the bot find it."
    )
    answer = fields.text_area("Answer", MAX_TEXT, description="Markdown.")
    agent_id = StringField(
        "Only for agent", [Length(max=MAX_ID)], description="Leave empty for every agent."
    )
    time_sensitive = BooleanField(
        "Time-sensitive",
        description="Prices, dates or outages. The bot only ever gets it as background.",
    )
    version = IntegerField(validators=[Optional()], widget=HiddenInput())

    def edit(self, example: GoldenExample | None = None) -> Edit:
        if not text.none_if_blank(self.question.data):
            raise Invalid("Question: must not be blank")
        answer = text.none_if_blank(self.answer.data)
        if answer is None and not (example and example.state is State.DRAFT):
            raise Invalid("Answer: must not be blank")
        typed = self.phrasings.data or ""
        untouched = example is not None and text.same(typed, _lines(example))
        return Edit(
            question=self.question.data,
            answer=answer,
            phrasings=None if untouched else [line.strip() for line in typed.splitlines()],
            agent_id=(self.agent_id.data or "").strip(),
            time_sensitive=self.time_sensitive.data,
        )


class VersionForm(FlaskForm):  # type: ignore[misc]
    version = IntegerField("Version", [InputRequired()])


def _lines(example: GoldenExample) -> str:
    return "\n".join(" ".join(phrasing.text.split()) for phrasing in example.phrasings)


@blueprint.get("")
@needs(Permission.VIEW)
def index() -> str:
    wanted = golden_search.GoldenFilter(
        search=request.args.get("search", "")[:MAX_SEARCH] or None,
        approval=fields.choice_in_address("approval", Approval),
        state=fields.choice_in_address("state", State),
        time_sensitive=request.args.get("only") == "time_sensitive" or None,
        flagged=request.args.get("only") == "flagged" or None,
    )
    page = golden_search.page(current_project(), wanted, PAGE_SIZE, page_offset())
    return render_template(
        "library/index.html",
        page=page,
        search=wanted.search,
        narrowed=wanted != golden_search.GoldenFilter(),
        votes=golden_search.vote_counts(page.items),
        usage=uses.of(page.items),
        flagged=golden_search.count(current_project(), golden_search.GoldenFilter(flagged=True)),
        indexing=question_vectors.progress(current_project()),
    )


@blueprint.route("/new", methods=["GET", "POST"])
@needs(Permission.REVIEW)
def add() -> ResponseReturnValue:
    if request.method == "GET":
        return render_template("library/new.html", form=ExampleForm())
    content = validated(ExampleForm).edit()
    with writing(current_project()):
        example = golden.create(current_actor(), content)
    return go(url_for(".show", example_id=example.public_id), "Added to the library")


@blueprint.get("/<example_id>")
@needs(Permission.VIEW)
def show(example_id: str) -> str:
    example = golden.get(current_project(), example_id)
    values = content_of(example) | {"phrasings": _lines(example), "version": example.version}
    return render_template(
        "library/example.html",
        example=example,
        form=ExampleForm(data=values),
        current=content_of(example),
        revisions=golden.revisions(example),
        votes=golden_search.votes_behind(example, limit=PAGE_SIZE),
        vote_count=golden_search.vote_counts([example]).get(example.id, 0),
        usage=uses.of([example])[example.id],
        dislikes=uses.latest_dislikes(example, _DISLIKES_SHOWN),
    )


@blueprint.post("/<example_id>")
@needs(Permission.REVIEW)
def save(example_id: str) -> ResponseReturnValue:
    form = validated(ExampleForm)
    with writing(current_project()):
        example = golden.get(current_project(), example_id)
        if form.version.data not in (None, example.version):
            # Shown beside what was typed, with the new version to save over.
            return render_template("library/overtaken.html", example=example), 409
        golden.edit(current_actor(), example, form.edit(example))
    return go(url_for(".show", example_id=example_id), "Saved")


@blueprint.post("/<example_id>/<any(confirm, retire, activate):change>")
@needs(Permission.REVIEW)
def change_state(example_id: str, change: str) -> ResponseReturnValue:
    edit, message = _QUICK_CHANGES[change]
    with writing(current_project()):
        golden.edit(current_actor(), golden.get(current_project(), example_id), edit)
    return go(url_for(".show", example_id=example_id), message)


@blueprint.post("/<example_id>/looks-fine")
@needs(Permission.REVIEW)
def find_fine(example_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        golden.find_fine(current_actor(), golden.get(current_project(), example_id))
    return go(url_for(".show", example_id=example_id), "Flag cleared")


@blueprint.post("/<example_id>/revert")
@needs(Permission.REVIEW)
def revert(example_id: str) -> ResponseReturnValue:
    version = validated(VersionForm).version.data or 0
    with writing(current_project()):
        golden.revert(current_actor(), golden.get(current_project(), example_id), version)
    return go(url_for(".show", example_id=example_id), f"Reverted to version {version}")


@blueprint.post("/<example_id>/delete")
@needs(Permission.MANAGE)
def delete(example_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        golden.delete(current_actor(), golden.get(current_project(), example_id))
    return go(url_for(".index"), "Deleted")
