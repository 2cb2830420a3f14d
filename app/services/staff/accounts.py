"""Staff accounts, their passwords and their logins."""

import re
from datetime import timedelta
from functools import cache

import sqlalchemy as sa
from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from app.config import settings
from app.errors import Forbidden, Invalid
from app.lib import secrets
from app.lib.limits import MAX_ID
from app.models.base import db, utc_now
from app.models.staff import LinkPurpose, Login, OneTimeLink, StaffUser
from app.services.staff import login_attempts

MIN_PASSWORD = 8
MAX_PASSWORD = 1024
LOGIN_LIFETIME = timedelta(days=14)

_LOGGED_IN = (
    sa.select(StaffUser)
    .join(Login)
    .where(Login.token_hash == sa.bindparam("digest"), Login.expires_at > sa.bindparam("now"))
)
_EMAIL = re.compile(r"[^@\s]+@[^@\s]+")
# OWASP's argon2id minimum. The library's 64 MB a hash would let a burst of logins exhaust memory.
_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


def normal_email(email: str) -> str:
    email = email.strip().lower()
    if len(email) > MAX_ID or not _EMAIL.fullmatch(email):
        raise Invalid("The email address must look like name@example.com")
    return email


def find(email: str) -> StaffUser | None:
    return db.session.scalar(sa.select(StaffUser).filter_by(email=email.strip().lower()))


def any_exist() -> bool:
    return db.session.scalar(sa.select(StaffUser.id).limit(1)) is not None


def refuse_if_passwords_are_off() -> None:
    if not settings().password_login:
        raise Forbidden("Passwords are turned off here. Log in with single sign-on")


def _hash(password: str | None) -> str:
    if password is None:
        return ""
    if not MIN_PASSWORD <= len(password) <= MAX_PASSWORD:
        raise Invalid(f"The password must have {MIN_PASSWORD} to {MAX_PASSWORD} characters")
    return _hasher.hash(password)


def create(email: str, password: str | None) -> StaffUser:
    user = StaffUser(email=normal_email(email), password_hash=_hash(password))
    db.session.add(user)
    db.session.flush()
    return user


def set_password(user: StaffUser, password: str | None) -> None:
    """Ends every login and reset link of that person."""
    user.password_hash = _hash(password)
    end_all_logins(user)
    login_attempts.forgive(user.email)
    resets = sa.delete(OneTimeLink).filter_by(purpose=LinkPurpose.PASSWORD_RESET, email=user.email)
    db.session.execute(resets)


@cache
def _decoy_hash() -> str:
    return _hasher.hash(secrets.generate())


def check_password(email: str, password: str) -> StaffUser | None:
    user = find(email)
    try:
        # An unknown address takes as long as a known one.
        _hasher.verify((user and user.password_hash) or _decoy_hash(), password)
    except VerificationError:
        return None
    return user


def start_login(user: StaffUser) -> str:
    db.session.execute(sa.delete(Login).where(Login.expires_at < utc_now()))
    token = secrets.generate()
    expires_at = utc_now() + LOGIN_LIFETIME
    db.session.add(Login(token_hash=secrets.digest(token), user=user, expires_at=expires_at))
    return token


def logged_in_user(token: str) -> StaffUser | None:
    return db.session.scalar(_LOGGED_IN, {"digest": secrets.digest(token), "now": utc_now()})


def end_login(token: str) -> None:
    db.session.execute(sa.delete(Login).filter_by(token_hash=secrets.digest(token)))


def end_all_logins(user: StaffUser) -> None:
    db.session.execute(sa.delete(Login).filter_by(user_id=user.id))
