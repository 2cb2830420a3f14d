"""The outside issuer, such as Auth0, whose tokens a project accepts, and its public keys."""

import json
import logging
import math
import threading
from collections.abc import Collection, Sequence
from time import monotonic

import jwt
import sqlalchemy as sa

from app.config import settings
from app.database.transactions import release_connection
from app.errors import GoldloopError, Invalid, Unavailable
from app.lib import http_client, process_cache
from app.models.base import db
from app.models.projects import Project
from app.services.projects import projects
from app.services.projects.permissions import Actor

log = logging.getLogger(__name__)

ALGORITHMS = ("RS256", "ES256")
FRESH_SECONDS = 600
# While the issuer is down, its last keys serve for this long.
USABLE_SECONDS = 24 * 3600
# After a failure, or a fetch for an unknown key id, the issuer is left alone for this long.
PAUSE_SECONDS = 10


def configure(actor: Actor, issuer: str | None, audience: str | None, jwks_url: str | None) -> None:
    given = (issuer, audience, jwks_url)
    if any(given) and not all(given):
        raise Invalid("Fill in the issuer, the audience and the JWKS address, or clear all three")
    if jwks_url:
        check_address(jwks_url)
    projects.change_settings(
        actor,
        token_issuer=issuer or None,
        token_audience=audience or None,
        jwks_url=jwks_url or None,
    )


def projects_trusting(issuer: str, audiences: Collection[str]) -> Sequence[Project]:
    trusting = Project.token_issuer == issuer, Project.token_audience.in_(audiences)
    return db.session.scalars(sa.select(Project).where(*trusting)).all()


def is_shared(project: Project) -> bool:
    """Then a token alone does not say which project it is for."""
    issuer, audience = project.token_issuer, project.token_audience
    return bool(issuer and audience and len(projects_trusting(issuer, [audience])) > 1)


def check_address(url: str) -> None:
    if not (http_client.parse(url).secure or settings().allow_private_addresses):
        raise Invalid("The JWKS address must start with https://")


def fetch_keys(url: str) -> list[jwt.PyJWK]:
    check_address(url)
    release_connection()
    reply = http_client.request("GET", url, headers={"Accept": "application/json"})
    if reply.status != 200:
        hint = ". Redirects are not followed" if 300 <= reply.status < 400 else ""
        raise Invalid(f"The JWKS address answered with status {reply.status}{hint}")
    try:
        keys = list(filter(None, map(_signing_key, json.loads(reply.body)["keys"])))
    except (ValueError, KeyError, TypeError, RecursionError):
        raise Invalid('The JWKS address did not answer with JSON that lists "keys"') from None
    if not keys:
        raise Invalid(f"The JWKS address lists no public {' or '.join(ALGORITHMS)} signing key")
    return keys


def _signing_key(entry: object) -> jwt.PyJWK | None:
    if not isinstance(entry, dict) or entry.get("use", "sig") != "sig" or "d" in entry:
        return None
    try:
        key = jwt.PyJWK(entry)
    except (jwt.PyJWTError, ValueError, KeyError, TypeError):
        return None
    return key if key.algorithm_name in ALGORITHMS else None


class _KeyRing:
    def __init__(self) -> None:
        self._keys: list[jwt.PyJWK] = []
        self._fetched_at = self._paused_until = -math.inf
        self._failed = False
        self._fetching = threading.Lock()

    def matching(self, url: str, key_id: str | None) -> list[jwt.PyJWK]:
        held, seen = self._held(key_id), self._fetched_at
        if held and monotonic() - seen < FRESH_SECONDS:
            return held
        release_connection()
        # Only a request with no key to go on waits for another's fetch.
        if self._fetching.acquire(blocking=not held):
            try:
                if self._fetched_at == seen and monotonic() >= self._paused_until:
                    self._refresh(url)
            finally:
                self._fetching.release()
        held = self._held(key_id)
        if self._failed and not held:
            raise Unavailable("The token issuer's keys could not be fetched. Try again shortly")
        return held

    def _held(self, key_id: str | None) -> list[jwt.PyJWK]:
        usable = self._keys if monotonic() - self._fetched_at < USABLE_SECONDS else []
        return [key for key in usable if key_id in (None, key.key_id)]

    def _refresh(self, url: str) -> None:
        for_unknown_id = monotonic() - self._fetched_at < FRESH_SECONDS
        try:
            self._keys, self._fetched_at, self._failed = fetch_keys(url), monotonic(), False
        except GoldloopError as error:
            log.warning("A token issuer's keys could not be fetched: %s", error)
            self._failed = True
        if self._failed or for_unknown_id:
            self._paused_until = monotonic() + PAUSE_SECONDS


def keys_for(url: str, key_id: str | None) -> list[jwt.PyJWK]:
    """The keys with that id, or all of them for a token that names none."""
    return process_cache.entry(_KeyRing, url).matching(url, key_id)
