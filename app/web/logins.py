"""The staff login cookie. It holds only a token; the login itself is a row."""

from dataclasses import dataclass

import flask_login
from flask import Flask, Request, Response, request, session
from flask.sessions import SecureCookieSession, SecureCookieSessionInterface, SessionMixin

from app.config import Settings
from app.database.transactions import writing
from app.lib import secrets
from app.models.staff import StaffUser
from app.services.auth import rate_limits
from app.services.staff import accounts, login_attempts

_KNOWN_AS = "known_as"


@dataclass
class _SignedIn(flask_login.UserMixin):  # type: ignore[misc]
    id: str
    user: StaffUser


class _Cookies(SecureCookieSessionInterface):
    def open_session(self, app: Flask, request: Request) -> SecureCookieSession | None:
        # Votes carry no cookie, so they skip the cost of setting up the signature check.
        has_cookie = "HTTP_COOKIE" in request.environ
        return super().open_session(app, request) if has_cookie else self.session_class()

    def save_session(self, app: Flask, session: SessionMixin, response: Response) -> None:
        if session or session.modified:
            super().save_session(app, session, response)

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure or super().get_cookie_secure(app)


def _load(token: str) -> _SignedIn | None:
    user = accounts.logged_in_user(token)
    return _SignedIn(token, user) if user else None


def init_app(app: Flask, settings: Settings) -> None:
    app.config.update(
        SESSION_COOKIE_NAME="goldloop_session",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=(settings.public_url or "").startswith("https:"),
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=accounts.LOGIN_LIFETIME,
    )
    app.session_interface = _Cookies()
    # Its context processor reads the database, also for the page that says it is down.
    manager = flask_login.LoginManager(app, add_context_processor=False)
    manager.session_protection = None
    manager.user_loader(_load)


def current_staff() -> StaffUser | None:
    signed_in = flask_login.current_user
    return signed_in.user if signed_in.is_authenticated else None


def _mark_of(email: str) -> str:
    return secrets.digest(email.strip().lower())[:32]


def try_password(email: str, password: str) -> StaffUser | None:
    """Counts the attempt before checking it, so that parallel guesses cannot pass the limit."""
    accounts.refuse_if_passwords_are_off()
    known_browser = session.get(_KNOWN_AS) == _mark_of(email)
    allowances = login_attempts.allowances(email, request.remote_addr, known_browser)
    rate_limits.check(allowances)
    with writing():
        rate_limits.spend(allowances)
    user = accounts.check_password(email, password)
    if user:
        with writing():
            rate_limits.refund(allowances)
    return user


def log_in(user: StaffUser) -> None:
    with writing():
        token = accounts.start_login(user)
    session.permanent = True
    session[_KNOWN_AS] = _mark_of(user.email)
    flask_login.login_user(_SignedIn(token, user))


def log_out() -> None:
    if token := flask_login.current_user.get_id():
        with writing():
            accounts.end_login(token)
    flask_login.logout_user()
