"""Serving under the sub-path of GOLDLOOP_PUBLIC_URL, whether or not the proxy strips it."""

from collections.abc import Iterable
from urllib.parse import unquote, urlsplit
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask, Response, request
from werkzeug.routing import RequestRedirect

from app.config import Settings, settings


class _Mounted:
    def __init__(self, app: Flask, prefix: str) -> None:
        self._application, self._routes = app.wsgi_app, app.url_map.bind("")
        self._prefix = unquote(prefix, "latin-1")

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if f"{path}/".startswith(f"{self._prefix}/"):
            environ["PATH_INFO"] = self._inner(path, environ["REQUEST_METHOD"])
        environ["SCRIPT_NAME"] = self._prefix
        return self._application(environ, start_response)

    def _inner(self, path: str, method: str) -> str:
        """Removes the prefix, unless it is also the start of a route, as /feedback is."""
        rest = path.removeprefix(self._prefix)
        if self._routes.test(path, method) and not (rest and self._routes.test(rest, method)):
            return path
        return rest or "/"


def _keep_redirect_local(response: Response) -> Response:
    """The router's own redirects name the host that the proxy asked for, not the public one."""
    if isinstance(request.routing_exception, RequestRedirect):
        response.location = urlsplit(response.location)._replace(scheme="", netloc="").geturl()
    return response


def init_app(app: Flask, configured: Settings) -> None:
    app.after_request(_keep_redirect_local)
    if prefix := urlsplit(configured.public_url or "").path:
        app.config["APPLICATION_ROOT"] = prefix
        app.wsgi_app = _Mounted(app, prefix)  # type: ignore[method-assign]


def public_url() -> str:
    """Where others reach this server, with no slash at the end."""
    return settings().public_url or request.url_root.rstrip("/")


def absolute(path: str) -> str:
    """A result of url_for, as a link to hand to someone else."""
    return public_url() + path.removeprefix(request.script_root)
