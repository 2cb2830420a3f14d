"""The form that describes a saved bot."""

from flask_wtf import FlaskForm
from wtforms import (
    BooleanField,
    IntegerField,
    PasswordField,
    SelectChoice,
    SelectField,
    StringField,
)
from wtforms.validators import DataRequired, InputRequired, Length, NumberRange, Optional

from app.dashboard.fields import stripped, text_area
from app.lib import text
from app.lib.limits import MAX_ID, MAX_REASON, MAX_URL
from app.services.auth import stored_secrets
from app.services.checks import endpoints, saved_bots, snapshots
from app.services.checks.endpoints import Endpoint

SCHEDULES = {0: "On request", 1: "Every hour", 24: "Every day", 168: "Every week"}
_MAX_TEMPLATE = 20_000


def _line(label: str, description: str = "") -> StringField:
    return StringField(label, [Length(max=MAX_ID)], filters=[stripped], description=description)


def _number(label: str, least: int, most: int, default: int) -> IntegerField:
    return IntegerField(label, [InputRequired(), NumberRange(least, most)], default=default)


class BotForm(FlaskForm):  # type: ignore[misc]
    name = StringField(
        "Name",
        [DataRequired(), Length(max=MAX_ID)],
        filters=[stripped],
        description="Each run is compared with the last one of this name.",
    )
    url = StringField(
        "Address",
        [DataRequired(), Length(max=MAX_URL)],
        filters=[stripped],
        description="An OpenAI-compatible base address, or the full address of a JSON endpoint.",
    )
    model = _line("Model")
    # A password field never renders its value.
    key = PasswordField("Key", [Length(max=MAX_REASON)], filters=[stripped])
    drop_key = BooleanField("Remove the saved key")
    every_hours = SelectField(
        "Run",
        choices=[SelectChoice(str(hours), label) for hours, label in SCHEDULES.items()],
        coerce=int,
        default=0,
    )
    body = text_area(
        "Body template",
        _MAX_TEMPLATE,
        description="JSON. {{question}} stands for the question, and {{id}} for a new id.",
    )
    answer_path = _line("Path to the answer")
    key_header = _line("Header for the key", "If it is not Authorization: Bearer.")
    agent_id = _line("Agent")
    example_limit = IntegerField(
        "Newest examples", [Optional(), NumberRange(1, snapshots.MAX_CASES)]
    )
    phrasings = _number("Other phrasings of each", 0, snapshots.MAX_PHRASINGS, 0)
    concurrency = _number(
        "Questions at once", 1, endpoints.MAX_CONCURRENCY, endpoints.DEFAULT_CONCURRENCY
    )
    timeout = _number("Seconds for each", 1, endpoints.MAX_TIMEOUT, endpoints.DEFAULT_TIMEOUT)

    def choices(self) -> saved_bots.Choices:
        optional = "key", "key_header", "model", "body", "answer_path"
        endpoint = Endpoint(
            url=self.url.data or "",
            concurrency=self["concurrency"].data,
            timeout=self["timeout"].data,
            **{name: text.none_if_blank(self[name].data) for name in optional},
        )
        return saved_bots.Choices(
            name=self.name.data or "",
            endpoint=endpoint,
            encrypted_key=stored_secrets.encrypt(endpoint.key) if endpoint.key else None,
            drop_key=self.drop_key.data,
            agent_id=self.agent_id.data or None,
            example_limit=self.example_limit.data,
            phrasings=self.phrasings.data or 0,
            every_hours=self.every_hours.data or None,
        )
