"""Puts the web application together."""

from flask import Response, request
from flask_openapi3.openapi import OpenAPI

from app import api, core, dashboard, web
from app.api import errors as api_errors
from app.config import Settings, asset_folder, load_settings
from app.dashboard import errors as dashboard_errors
from app.services.auth import secret_key
from app.web import failures


def create_app(settings: Settings | None = None) -> OpenAPI:
    """The app on a database that is created or migrated as needed."""
    settings = settings or load_settings()
    app = OpenAPI(
        "app",
        template_folder=asset_folder("templates"),
        static_folder=None,
        doc_ui=False,
    )
    core.init_app(app, settings)
    with app.app_context():
        app.secret_key = secret_key.load(settings)
    web.init_app(app, settings)
    api.init_app(app)
    dashboard.init_app(app)
    app.register_error_handler(Exception, _explain)
    return app


def _explain(error: Exception) -> Response:
    failure = failures.from_exception(error)
    unrouted_page = (
        request.endpoint is None
        and "text/html" in request.headers.get("Accept", "")
        and not request.path.startswith(api_errors.CONTRACT_PATHS)
    )
    if dashboard.serves_request() or unrouted_page:
        return dashboard_errors.respond(failure)
    return api_errors.respond(failure)
