"""Checks that people reach Goldloop at its public address, and that it believes their proxy."""

import secrets
from urllib.parse import urlsplit

from flask import has_request_context, request

from app.config import settings
from app.database.transactions import release_connection
from app.doctor.findings import Status, Verdict, ok_unless
from app.lib import failed_requests, outbound_proxies
from app.web import proxies

_TIMEOUT_SECONDS = 5
_UNTRUSTED = "so all callers share the proxy's address and its rate limits"


def check_public_address() -> Verdict:
    address = settings().public_url
    if address is None:
        return Status.WARNING, (
            "GOLDLOOP_PUBLIC_URL is not set, so webhooks have no links. "
            "Set it to the address at which people open Goldloop"
        )
    # Many servers cannot reach their own public address, so the page's request counts as proof.
    if has_request_context() and request.host == urlsplit(address).netloc:
        return Status.OK, f"This page was opened at {address}"
    return _ask(address)


def _ask(address: str) -> Verdict:
    import requests

    advice = "Check GOLDLOOP_PUBLIC_URL and the reverse proxy, and that the server is running"
    release_connection()
    try:
        reply = requests.get(
            f"{address}/healthz",
            headers={"X-Request-Id": f"doctor-{secrets.token_hex(8)}"},
            timeout=_TIMEOUT_SECONDS,
            allow_redirects=False,
        )
    except requests.RequestException as error:
        return Status.FAILED, f"{address} failed ({failed_requests.cause_of(error)}). {advice}"
    request_id = reply.headers.get("X-Request-Id")
    if reply.status_code != 200 or request_id is None:
        answer = f"{address}/healthz answers with status {reply.status_code}"
        return Status.FAILED, f"{answer}, and not as a sound Goldloop does. {advice}"
    warnings = []
    # The server makes up an id of its own, unless the request came from a trusted proxy.
    if settings().proxies and request_id.startswith("req_"):
        warnings.append(f"Its proxy seems not to be in GOLDLOOP_TRUSTED_PROXIES, {_UNTRUSTED}")
    return ok_unless(warnings, f"{address} answers")


def check_proxies() -> Verdict:
    """On the page, it also looks at how that very request arrived."""
    chosen = settings()
    trusted = chosen.trusted_proxies
    facts = f"GOLDLOOP_TRUSTED_PROXIES is {trusted}" if trusted else "No reverse proxy is trusted"
    if proxy := outbound_proxies.for_scheme("https"):
        facts += f". Outgoing requests go through {proxy.host}"
    if has_request_context() and (fault := _fault_in_this_request()):
        return Status.FAILED, fault
    warnings = []
    if _is_public_address_secure() and not chosen.proxies:
        warnings.append(f"An https address needs one, {_UNTRUSTED}. Set GOLDLOOP_TRUSTED_PROXIES")
    return ok_unless(warnings, facts)


def _is_public_address_secure() -> bool:
    return (settings().public_url or "").startswith("https:")


def _fault_in_this_request() -> str | None:
    is_forwarded = "X-Forwarded-For" in request.headers
    if not proxies.came_through_a_proxy():
        if is_forwarded:
            return (
                f"This request came through a proxy that is not trusted, {_UNTRUSTED}. "
                f"Add {request.remote_addr} to GOLDLOOP_TRUSTED_PROXIES"
            )
        return None
    at_public_host = request.host == urlsplit(settings().public_url or "").netloc
    if at_public_host and not is_forwarded:
        return f"The proxy does not name the caller, {_UNTRUSTED}. Have it send X-Forwarded-For"
    if at_public_host and _is_public_address_secure() and not request.is_secure:
        return "The proxy does not say that it serves https. Have it send X-Forwarded-Proto"
    return None
