"""The htmx dashboard, a module for each page."""

from flask import Flask, current_app, request

from app.dashboard import guard as gate
from app.dashboard import navigation
from app.dashboard.pages import PageBlueprint
from app.dashboard.presenting import filters
from app.discovery import named_in


def init_app(app: Flask) -> None:
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    filters.init_app(app)
    navigation.init_app(app, named_in(__name__, "menu_entry"))
    gate.init_app(app)
    for blueprint in named_in(__name__, "blueprint"):
        app.register_blueprint(blueprint)


def serves_request() -> bool:
    return isinstance(current_app.blueprints.get(request.blueprint or ""), PageBlueprint)
