"""Believes X-Forwarded-* headers, but only from the proxies that the operator has named."""

import ipaddress
from collections.abc import Iterable
from functools import lru_cache
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, request

from app.config import Settings

_FORWARDED = "goldloop.forwarded"


@lru_cache(maxsize=1024)
def _address(written: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    # Some proxies add the client's port, which would make each connection a new caller.
    if written.startswith("["):
        written = written[1:].partition("]")[0]
    elif written.count(":") == 1:
        written = written.partition(":")[0]
    try:
        address = ipaddress.ip_address(written)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def _values(environ: WSGIEnvironment, name: str) -> list[str]:
    """Lists a forwarding header's values. The nearest proxy wrote the last one."""
    return [value.strip()[:255] for value in environ.get(f"HTTP_X_FORWARDED_{name}", "").split(",")]


class _BehindProxies:
    def __init__(self, application: WSGIApplication, settings: Settings) -> None:
        self._application = application
        self._trusted = settings.proxies

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if self._is_proxy(environ.get("REMOTE_ADDR", ""), hop=1):
            self._believe(environ)
        return self._application(environ, start_response)

    def _is_proxy(self, written: str, hop: int) -> bool:
        if isinstance(self._trusted, int):
            return hop <= self._trusted
        address = _address(written)
        return address is not None and any(address in network for network in self._trusted)

    def _believe(self, environ: WSGIEnvironment) -> None:
        environ[_FORWARDED] = True
        # Addresses to the left of the first untrusted one may be forged, so the search stops there.
        for hop, written in enumerate(reversed(_values(environ, "FOR")), start=2):
            if (address := _address(written)) is None:
                break
            environ["REMOTE_ADDR"] = str(address)
            if not self._is_proxy(written, hop):
                break
        if (scheme := _values(environ, "PROTO")[-1].lower()) in ("http", "https"):
            environ["wsgi.url_scheme"] = scheme
        if host := _values(environ, "HOST")[-1]:
            environ["HTTP_HOST"] = host


def came_through_a_proxy() -> bool:
    return _FORWARDED in request.environ


def init_app(app: Flask, settings: Settings) -> None:
    if settings.proxies:
        app.wsgi_app = _BehindProxies(app.wsgi_app, settings)  # type: ignore[method-assign]
