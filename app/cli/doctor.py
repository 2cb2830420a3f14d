"""goldloop doctor."""

import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

import click
from flask import Flask

from app import core
from app.cli import logs
from app.cli.context import json_option
from app.config import load_settings
from app.errors import GoldloopError

if TYPE_CHECKING:
    from app.doctor.findings import Finding

_LOAD_SECONDS = 60
_COLOURS = {"ok": "green", "warning": "yellow", "failed": "red"}


@click.command("doctor")
@json_option
def run_doctor(as_json: bool) -> None:
    """Try the database, the worker, the models and the public address.

    Run it with the server's settings. The exit status is 1 if anything is broken.
    """
    found = []
    for finding in _examine():
        found.append(finding)
        if not as_json:
            status = click.style(f"{finding.status:<8}", fg=_COLOURS.get(finding.status))
            click.echo(f"{status} {finding.name + ':':<17} {finding.detail}")
    is_sound = all(finding.status != "failed" for finding in found)
    if as_json:
        result = {"ok": is_sound, "checks": list(map(asdict, found))}
        click.echo(json.dumps(result, ensure_ascii=False))
    if not is_sound:
        sys.exit(1)


def _examine() -> Iterator["Finding"]:
    # The imports are here, because the checks load much that other commands do not need.
    from app import doctor
    from app.doctor import findings, outside_services
    from app.doctor.findings import Finding, Status

    try:
        configured = load_settings()
    except GoldloopError as error:
        yield Finding(doctor.SETTINGS, Status.FAILED, str(error))
        return
    logs.set_up(configured)
    app, checks = Flask("app", static_folder=None), doctor.QUICK_CHECKS | doctor.SLOW_CHECKS
    checks[doctor.EMBEDDING_MODEL] = partial(outside_services.check_embedding_model, _LOAD_SECONDS)
    try:
        core.init_app(app, configured)
    except GoldloopError as error:
        cause = str(error)
        checks[doctor.DATABASE] = lambda: (Status.FAILED, cause)
        checks[doctor.WORKER] = lambda: (Status.SKIPPED, "It can be seen only in the database")
    with app.app_context():
        for name, check in checks.items():
            yield findings.run(name, check)


commands = (run_doctor,)
