"""Form fields that several pages share."""

from enum import StrEnum
from typing import Any, TypeVar

from flask import request
from wtforms import PasswordField, TextAreaField
from wtforms.validators import Length

from app.errors import Invalid
from app.services.staff.accounts import MAX_PASSWORD, MIN_PASSWORD

Choice = TypeVar("Choice", bound=StrEnum)


def stripped(value: str | None) -> str | None:
    return value.strip() if value else value


def _unix_lines(value: str | None) -> str | None:
    """Browsers send every line break as CR LF."""
    return value.replace("\r\n", "\n") if value else value


def text_area(label: str, max_length: int, **options: Any) -> TextAreaField:
    return TextAreaField(label, [Length(max=max_length)], filters=[_unix_lines], **options)


def new_password(label: str = "Password") -> PasswordField:
    return PasswordField(
        label,
        [Length(MIN_PASSWORD, MAX_PASSWORD)],
        description=f"At least {MIN_PASSWORD} characters.",
        render_kw={"autocomplete": "new-password", "required": True},
    )


def choice_in_address(name: str, choices: type[Choice]) -> Choice | None:
    value = request.args.get(name)
    try:
        return choices(value) if value else None
    except ValueError:
        raise Invalid(f"{name}: must be one of {', '.join(choices)}") from None
