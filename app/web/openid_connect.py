"""The authorization code flow with the operator's identity provider, by Authlib.

Nothing is cached. Logins are rare, and so a provider's new keys and addresses hold at once.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flask import session

from app.config import settings
from app.database.transactions import release_connection
from app.errors import GoldloopError, Invalid, NotFound, Unavailable
from app.lib import failed_requests, text
from app.services.staff.single_sign_on import Person

log = logging.getLogger(__name__)

CALLBACK_PATH = "/login/sso/callback"
_NAME = "sso"
_TIMEOUT_SECONDS = 10
_ADDRESSES = ("issuer", "authorization_endpoint", "token_endpoint", "jwks_uri")
# The provider's own list may hold "none", and algorithms that take the client's secret as the key.
_ALGORITHMS = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)]
# Each unfinished login is kept in the cookie, which a browser drops when it passes 4 kB.
_UNFINISHED_LOGINS = 3
_MAX_DETAIL = 200
_STALE = (
    "This login has been used, has expired, or began in another browser or at another address. "
    "Try again"
)


def discover() -> dict[str, Any]:
    """The provider's description of itself."""
    # This import and Authlib's are here, because only those who use single sign-on should wait.
    import requests

    issuer = settings().oidc_issuer
    if issuer is None:
        raise NotFound("Single sign-on is not set up")
    address = f"{issuer.rstrip('/')}/.well-known/openid-configuration"
    release_connection()
    try:
        reply = requests.get(address, timeout=_TIMEOUT_SECONDS)
        reply.raise_for_status()
        metadata: dict[str, Any] = reply.json()
        stated, *_ = (str(metadata[name]) for name in _ADDRESSES)
    except (requests.RequestException, KeyError, TypeError) as error:
        raise Unavailable(
            f"The identity provider's description could not be read ({_cause_of(error)}). "
            "Check GOLDLOOP_OIDC_ISSUER"
        ) from None
    if stated.rstrip("/") != issuer.rstrip("/"):
        raise Unavailable(f"GOLDLOOP_OIDC_ISSUER must be the provider's own name for it, {stated}")
    return metadata


def _cause_of(error: Exception) -> str:
    cause = f"it has no {error}" if isinstance(error, KeyError) else failed_requests.cause_of(error)
    return text.shorten(settings().without_secrets(" ".join(cause.split())), _MAX_DETAIL)


def _client() -> Any:
    from authlib.integrations.flask_client import FlaskIntegration, FlaskOAuth2App

    chosen, metadata = settings(), discover()
    secret = chosen.oidc_client_secret and chosen.oidc_client_secret.get_secret_value()
    methods = metadata.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
    method = "client_secret_basic" if "client_secret_basic" in methods else "client_secret_post"
    return FlaskOAuth2App(
        FlaskIntegration(_NAME),
        _NAME,
        client_id=chosen.oidc_client_id,
        client_secret=secret,
        client_kwargs={
            "scope": "openid email",
            "code_challenge_method": "S256",
            "token_endpoint_auth_method": method if secret else "none",
            "default_timeout": _TIMEOUT_SECONDS,
        },
        id_token_signing_alg_values_supported=_ALGORITHMS,
        **{name: metadata.get(name) for name in (*_ADDRESSES, "userinfo_endpoint")},
    )


def begin(callback_url: str) -> str:
    """Returns the provider's address. The state, nonce and PKCE verifier go into the cookie."""
    unfinished = [key for key in session if key.startswith(f"_state_{_NAME}_")]
    unfinished.sort(key=lambda key: session[key]["exp"], reverse=True)
    for key in unfinished[_UNFINISHED_LOGINS - 1 :]:
        del session[key]
    return str(_client().authorize_redirect(callback_url).location)


def finish() -> Person:
    """Checks the callback that is being served, and returns whom the provider vouches for."""
    client = _client()
    issuer = client.server_metadata["issuer"]
    expected = {"iss": issuer, "aud": client.client_id}
    options = {name: {"essential": True, "value": value} for name, value in expected.items()}
    with _explaining():
        token = client.authorize_access_token(claims_options=options)
        if not (claims := token.get("userinfo")):
            raise Invalid("The identity provider sent no ID token")
        subject = str(claims["sub"])
        # Okta and others leave the address, or the word on it, out of the ID token.
        incomplete = "email" not in claims or "email_verified" not in claims
        if incomplete and client.server_metadata["userinfo_endpoint"]:
            details = client.userinfo(token=token)
            if str(details.get("sub")) == subject and details.get("email"):
                claims = details
    # Cognito writes it as text.
    verified = {"true": True, "none": None}.get(str(claims.get("email_verified")).lower(), False)
    return Person(issuer, text.clean(subject), text.clean(str(claims.get("email") or "")), verified)


@contextmanager
def _explaining() -> Iterator[None]:
    from authlib.integrations.base_client import MismatchingStateError, OAuthError

    try:
        yield
    except GoldloopError:
        raise
    except MismatchingStateError:
        raise Invalid(_STALE) from None
    except Exception as error:  # noqa: BLE001 - Authlib, joserfc and requests each have their own
        log.warning("A single sign-on failed: %s", _cause_of(error))
        if not isinstance(error, OAuthError):
            raise Invalid(
                f"The identity provider's reply was refused: {_cause_of(error)}"
            ) from None
        # Anyone can write the callback's error into a link, so the page never repeats its words.
        known = {
            "access_denied": "The identity provider did not allow this login",
            "invalid_grant": _STALE,
            "invalid_client": "The identity provider refused Goldloop. "
            "Check GOLDLOOP_OIDC_CLIENT_ID and GOLDLOOP_OIDC_CLIENT_SECRET",
        }
        unknown = "The identity provider reported an error. The server's log has more"
        raise Invalid(known.get(error.error, unknown)) from None
