"""Keeps other sites from writing with a staff member's cookie."""

from urllib.parse import urlsplit

from flask import Flask, request
from flask_wtf.csrf import CSRFProtect

from app.errors import Forbidden
from app.web.mounting import public_url

_protection = CSRFProtect()


def init_app(app: Flask) -> None:
    app.config.update(
        # Checked by each door after authentication, so that an ended login is reported as one.
        WTF_CSRF_CHECK_DEFAULT=False,
        # A reviewer may keep one page open all day.
        WTF_CSRF_TIME_LIMIT=None,
        # Its Referer check breaks behind a proxy that changes Host; the Origin check stands in.
        WTF_CSRF_SSL_STRICT=False,
    )
    _protection.init_app(app)


def require_token() -> None:
    """Checks the origin and the CSRF token of a dashboard form."""
    refuse_cross_site_write()
    _protection.protect()


def refuse_cross_site_write() -> None:
    """Refuses a write that a browser says came from another site. Scripts say nothing, and pass."""
    if request.method in ("GET", "HEAD", "OPTIONS"):
        return
    if site := request.headers.get("Sec-Fetch-Site"):
        allowed = site in ("same-origin", "none")
    else:
        own_hosts = request.host, urlsplit(public_url()).netloc
        allowed = request.origin is None or request.origin.partition("://")[2] in own_hosts
    if not allowed:
        raise Forbidden("Cross-site requests cannot use the login cookie")
