"""The JSON routes. This folder has what they share, and its subfolders have the routes."""

from typing import NoReturn

from flask_openapi3.openapi import OpenAPI
from pydantic import ValidationError

from app.api import cors, guard
from app.discovery import named_in


def _raise(error: ValidationError) -> NoReturn:
    """Leave it to the app's one error handler, which knows each contract's shape."""
    raise error


def init_app(app: OpenAPI) -> None:
    app.validation_error_callback = _raise
    blueprints = named_in(__name__, "blueprint")
    for blueprint in blueprints:
        app.register_api(blueprint)
        app.before_request_funcs[blueprint.name].insert(0, guard.enforce)
    app.after_request(cors.allow_vote_routes)
