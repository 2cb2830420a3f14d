"""The chat page."""

import secrets

from flask import Blueprint, current_app, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from app.demo import guide
from app.demo.chat import Chat
from app.demo.sample import PROJECT
from app.demo.seeding import ADMIN
from app.errors import Invalid
from app.lib import text
from app.lib.secrets import digest
from app.services.projects import projects
from app.services.staff import accounts
from app.web import csrf, logins

blueprint = Blueprint("demo", __name__, url_prefix="/demo")
blueprint.before_request(csrf.require_token)

MAX_QUESTION = 500


def _chat() -> Chat:
    visitor = session.setdefault("demo_visitor", f"visitor-{secrets.token_hex(4)}")
    return Chat(projects.get(PROJECT), visitor)


@blueprint.get("")
def show() -> ResponseReturnValue:
    if "key" in request.args:
        _log_in_with(request.args["key"])
        return redirect(url_for(".show"), 303)
    chat = _chat()
    return render_template(
        "demo/page.html",
        chat=chat,
        progress=guide.progress(chat),
        logged_in=logins.current_staff() is not None,
        max_question=MAX_QUESTION,
    )


def _log_in_with(key: str) -> None:
    """Only the link that this run printed saves typing the password."""
    admin = accounts.find(ADMIN)
    if admin and secrets.compare_digest(digest(key), current_app.config["DEMO_KEY_HASH"]):
        logins.log_in(admin)


@blueprint.post("/messages")
def ask() -> str:
    question = text.clean(request.form.get("question", "")).strip()
    if not 0 < len(question) <= MAX_QUESTION:
        raise Invalid(f"A question must have 1 to {MAX_QUESTION} characters")
    chat = _chat()
    return render_template("demo/exchange.html", chat=chat, message=chat.ask(question))


@blueprint.get("/guide")
def show_guide() -> str:
    chat = _chat()
    return render_template("demo/guide.html", chat=chat, progress=guide.progress(chat))


@blueprint.post("/restart")
def restart() -> ResponseReturnValue:
    session.pop("demo_visitor", None)
    return redirect(url_for(".show"), 303)
