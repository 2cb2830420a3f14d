"""What the JSON API and the dashboard share: one small module for each concern."""

from flask import Flask

from app.config import Settings
from app.web import (
    assets,
    csp,
    csrf,
    incoming,
    logins,
    mounting,
    proxies,
    request_log,
    slow_requests,
)


def init_app(app: Flask, settings: Settings) -> None:
    # No view or hook is async, and Flask would inspect each again for every request.
    app.ensure_sync = lambda func: func  # type: ignore[method-assign]
    request_log.init_app(app, settings)
    slow_requests.init_app(app)
    incoming.init_app(app)
    proxies.init_app(app, settings)
    mounting.init_app(app, settings)
    logins.init_app(app, settings)
    csrf.init_app(app)
    csp.init_app(app)
    assets.init_app(app)
