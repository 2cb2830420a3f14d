"""The form in which an example is written or edited."""

from flask_wtf import FlaskForm
from pydantic import ValidationError
from wtforms import BooleanField, DateField, IntegerField, StringField
from wtforms.validators import Length, Optional
from wtforms.widgets import HiddenInput

from app.dashboard import fields
from app.errors import Invalid
from app.lib import limits, text
from app.lib.limits import MAX_ID, MAX_REASON, MAX_TEXT
from app.models.golden import GoldenExample, State
from app.services.golden.edits import Edit, content_of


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
    review_by = DateField(
        "Review by", [Optional()], description="From this day on it is listed under Needs a look."
    )
    must_include = fields.text_area(
        "Must include", MAX_REASON, description="One phrase on each line."
    )
    must_not_include = fields.text_area(
        "Must not include", MAX_REASON, description="One phrase on each line."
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
        try:
            return Edit(
                question=self.question.data,
                answer=answer,
                phrasings=None if untouched else [line.strip() for line in typed.splitlines()],
                agent_id=(self.agent_id.data or "").strip(),
                time_sensitive=self.time_sensitive.data,
                review_by=self.review_by.data,
                must_include=(self.must_include.data or "").splitlines(),
                must_not_include=(self.must_not_include.data or "").splitlines(),
            )
        except ValidationError as error:
            raise Invalid(limits.describe(error)) from None


def _lines(example: GoldenExample) -> str:
    return "\n".join(" ".join(phrasing.text.split()) for phrasing in example.phrasings)


def filled_from(example: GoldenExample) -> ExampleForm:
    content = content_of(example)
    phrases = {name: "\n".join(content[name]) for name in ("must_include", "must_not_include")}
    shown = {"phrasings": _lines(example), "review_by": example.review_by}
    return ExampleForm(data=content | phrases | shown | {"version": example.version})
