"""Encrypts other services' keys, which cannot be hashed because they have to be sent again.

Both functions may store the server's secret key, so call them outside a transaction.
"""

import base64
import hmac

from cryptography.fernet import Fernet, InvalidToken

from app.config import settings
from app.errors import GoldloopError
from app.services.auth import secret_key


class Unreadable(GoldloopError):
    """The server's secret key has changed since the secret was stored."""


def _cipher() -> Fernet:
    derived = hmac.digest(secret_key.load(settings()).encode(), b"stored secrets", "sha256")
    return Fernet(base64.urlsafe_b64encode(derived))


def encrypt(secret: str) -> str:
    return _cipher().encrypt(secret.encode()).decode()


def decrypt(encrypted: str) -> str:
    try:
        return _cipher().decrypt(encrypted).decode()
    except InvalidToken:
        raise Unreadable(
            "The stored key cannot be read with this server's secret key. Enter it again"
        ) from None
