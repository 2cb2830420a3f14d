"""goldloop demo."""

import os
from functools import partial
from pathlib import Path

import click
from flask import Flask

from app.cli import server
from app.cli.serve import port_option
from app.config import ENV_PREFIX, load_settings
from app.core import create_core_app
from app.database.transactions import writing
from app.lib import secrets
from app.models.base import db

_HOST = "127.0.0.1"
_FOLDER = "goldloop-demo"
_DATA_DIR = f"{ENV_PREFIX}DATA_DIR"
_KEPT = f"{ENV_PREFIX}LLM_", f"{ENV_PREFIX}EMBEDDING_"
_GREETING = """\
The Goldloop demo is running at {address}

Start here (this link logs you in):

    {address}/demo?key={key}

Email:    {email}
Password: {password}

Everything in it is sample data, kept in {folder}
Press Ctrl+C to stop. Delete that folder to start afresh."""


@click.command()
@port_option
def demo(port: int) -> None:
    """Try Goldloop on a sample project, with a chat to vote in."""
    from app.demo import checks, seeding

    server.free_address(_HOST, port)
    _use_demo_settings()
    click.echo("Getting the sample project ready...")
    with create_core_app().app_context():
        with writing():
            password = seeding.prepare()
            checks.save_bot(server.local_url(_HOST, port))
        # The web worker is forked, and must not share this process's connections.
        db.engine.dispose()
    key = secrets.generate()
    greeting = _GREETING.format(
        address=server.local_url(_HOST, port),
        key=key,
        email=seeding.ADMIN,
        password=password,
        folder=load_settings().data_dir,
    )
    server.run(partial(create_demo_app, key), _HOST, port, 1, True, greeting)


def _use_demo_settings() -> None:
    """Clears all settings but the models' from the environment that the worker reads."""
    folder = Path(os.environ.get(_DATA_DIR, ""), _FOLDER)
    for name in list(os.environ):
        if name.upper().startswith(ENV_PREFIX) and not name.upper().startswith(_KEPT):
            del os.environ[name]
    os.environ[_DATA_DIR] = str(folder)
    # Checks reach the demo's own bot on loopback.
    os.environ[f"{ENV_PREFIX}ALLOW_PRIVATE_ADDRESSES"] = "true"


def create_demo_app(key: str) -> Flask:
    from app.dashboard import guard, navigation
    from app.demo import checks, pages
    from app.factory import create_app

    app = create_app()
    # Cookies ignore ports, so the usual name would end a login to a real server on this host.
    app.config.update(SESSION_COOKIE_NAME="goldloop_demo", DEMO_KEY_HASH=secrets.digest(key))
    app.register_blueprint(pages.blueprint)
    app.register_blueprint(checks.blueprint)
    app.config["CHECKS_GUIDE"] = "demo/checks_guide.html"
    guard.open_to_all(pages.show)
    navigation.add(app, navigation.MenuEntry("main", 0, "Demo chat", "demo.show", icon="note"))
    return app


commands = (demo,)
