"""The proxy that HTTPS_PROXY, HTTP_PROXY and NO_PROXY choose for an outgoing request."""

import base64
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies_environment

from app.errors import Invalid


@dataclass(frozen=True)
class Proxy:
    host: str
    port: int
    # These are for the proxy alone, and carry its login.
    headers: dict[str, str]


def for_scheme(scheme: str) -> Proxy | None:
    written = getproxies_environment().get(scheme)
    return _parse(f"{scheme.upper()}_PROXY", written) if written else None


def for_url(url: str) -> Proxy | None:
    scheme, named = urlsplit(url).scheme, getproxies_environment()
    if scheme not in named:
        return None
    # The import is here, because it is slow. Unlike urllib, requests reads networks in NO_PROXY.
    from requests.utils import should_bypass_proxies

    return None if should_bypass_proxies(url, named.get("no")) else for_scheme(scheme)


def _parse(variable: str, written: str) -> Proxy:
    refusal = Invalid(f"{variable} must look like http://proxy.example.com:3128")
    try:
        parts = urlsplit(written if "://" in written else f"http://{written}")
        port = parts.port or 80
    except ValueError:
        raise refusal from None
    if parts.scheme != "http" or not parts.hostname:
        raise refusal
    headers = {}
    if parts.username:
        login = unquote(f"{parts.username}:{parts.password or ''}").encode()
        headers["Proxy-Authorization"] = f"Basic {base64.b64encode(login).decode()}"
    return Proxy(parts.hostname, port, headers)
