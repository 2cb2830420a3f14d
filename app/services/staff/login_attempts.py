"""Limits the guessing of passwords, by account and by address."""

from app.config import settings
from app.services.auth import rate_limits
from app.services.auth.rate_limits import Allowance

_WINDOW_SECONDS = 300


def of_account(email: str, known_browser: bool) -> Allowance:
    """Browsers that have logged in before have their own limit, which strangers cannot use up."""
    who, limit = (email.strip().lower(), known_browser), settings().login_limit_account
    return Allowance("wrong passwords for this account", who, limit, _WINDOW_SECONDS)


def allowances(email: str, address: str | None, known_browser: bool) -> list[Allowance]:
    network, limit = (rate_limits.network_of(address),), settings().login_limit_address
    shared = Allowance("wrong passwords from this address", network, limit, _WINDOW_SECONDS)
    account = of_account(email, known_browser)
    return rate_limits.switched_on(*([account] if known_browser else [account, shared]))


def forgive(email: str) -> None:
    for known_browser in (False, True):
        rate_limits.reset(of_account(email, known_browser))
