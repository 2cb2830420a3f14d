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
from app.lib import secrets
from app.models.base import db
from app.models.transactions import writing

_HOST = "127.0.0.1"
_FOLDER = "goldloop-demo"
_DATA_DIR = f"{ENV_PREFIX}DATA_DIR"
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
    from app.demo import seeding

    server.free_address(_HOST, port)
    _leave_the_real_installation_alone()
    click.echo("Getting the sample project ready...")
    with create_core_app().app_context():
        with writing():
            password = seeding.prepare()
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


def _leave_the_real_installation_alone() -> None:
    """In the environment, which the job worker reads too. Only the model's settings stay."""
    folder = Path(os.environ.get(_DATA_DIR, ""), _FOLDER)
    for name in list(os.environ):
        if name.upper().startswith(ENV_PREFIX) and not name.upper().startswith(f"{ENV_PREFIX}LLM_"):
            del os.environ[name]
    os.environ[_DATA_DIR] = str(folder)


def create_demo_app(key: str) -> Flask:
    from app.dashboard import guard as gate
    from app.dashboard import navigation
    from app.demo import pages
    from app.factory import create_app

    app = create_app()
    # Cookies ignore ports, so the usual name would end a login to a real server on this host.
    app.config.update(SESSION_COOKIE_NAME="goldloop_demo", DEMO_KEY_HASH=secrets.digest(key))
    app.register_blueprint(pages.blueprint)
    gate.open_to_all(pages.show)
    navigation.add(app, navigation.MenuEntry("main", 0, "Demo chat", "demo.show", icon="note"))
    return app


commands = (demo,)
