"""What every page's module is built from."""

from typing import TypeVar

from flask import Blueprint, Response, flash, redirect, request
from flask_wtf import FlaskForm
from htmx_flask import make_response
from htmx_flask import request as htmx_request
from werkzeug.wrappers import Response as AnyResponse

from app.dashboard import guard
from app.errors import Invalid
from app.lib.limits import MAX_OFFSET
from app.web.assets import compressed

Form = TypeVar("Form", bound=FlaskForm)

PAGE_SIZE = 50


class PageBlueprint(Blueprint):
    """`path` is under the project's address. Without one, the routes belong to no project."""

    def __init__(self, name: str, path: str | None = None) -> None:
        prefix = None if path is None else f"/p/<tenant>/<project>{path}"
        super().__init__(name, __name__, url_prefix=prefix)
        self.url_value_preprocessor(guard.take_project_from_address)
        self.url_defaults(guard.put_project_in_address)
        self.before_request(guard.enforce)
        self.after_request(_finish)


def _finish(response: Response) -> Response:
    # One address gives a whole page or a part of it.
    response.vary.add("HX-Request")
    return compressed(response)


def from_htmx() -> bool:
    return bool(htmx_request.htmx) and not htmx_request.htmx.history_restore_request


def validated(form_class: type[Form]) -> Form:
    """The posted form. A fault is raised, and the browser shows it beside what was typed."""
    form: Form = form_class()
    if not form.validate():
        field = next(field for field in form if field.errors)
        raise Invalid(f"{field.label.text}: {field.errors[0]}")
    return form


def go(url: str, message: str | None = None) -> AnyResponse:
    """Load another page after a change, and say there what was done."""
    if message:
        flash(message)
    response: AnyResponse = make_response("", redirect=url) if from_htmx() else redirect(url, 303)
    return response


def page_offset(size: int = PAGE_SIZE) -> int:
    number = request.args.get("page", 1, type=int)
    return min(max(0, number - 1), MAX_OFFSET // size) * size
