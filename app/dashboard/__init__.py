"""The htmx dashboard, a module for each page."""

from flask import Flask, current_app, request

from app.dashboard import guard, navigation, worker_banner
from app.dashboard.pages import PageBlueprint
from app.dashboard.presenting import filters
from app.discovery import named_in
from app.lib.providers import SUGGESTED_MODELS


def init_app(app: Flask) -> None:
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals["suggested_models"] = SUGGESTED_MODELS
    filters.init_app(app)
    navigation.init_app(app, named_in(__name__, "menu_entry"))
    guard.init_app(app)
    worker_banner.init_app(app)
    for blueprint in named_in(__name__, "blueprint"):
        app.register_blueprint(blueprint)


def serves_request() -> bool:
    return isinstance(current_app.blueprints.get(request.blueprint or ""), PageBlueprint)
