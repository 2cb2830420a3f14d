"""What commands share: the app, the --project option and how results are printed."""

import json
from collections.abc import Mapping

import click
from flask import Flask

from app.core import create_core_app
from app.services.projects import projects
from app.services.projects.permissions import Actor, operator_actor

project_option = click.option(
    "--project", "project_path", required=True, metavar="TENANT/PROJECT", help="The project."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def open_app() -> Flask:
    """The app, with its context in force until the command ends."""
    app = create_core_app()
    click.get_current_context().with_resource(app.app_context())
    return app


def open_project(path: str) -> Actor:
    open_app()
    return operator_actor(projects.get(path))


def print_result(values: Mapping[str, object], as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(values, ensure_ascii=False))
        return
    width = max(map(len, values)) + 2
    for name, value in values.items():
        click.echo(f"{name + ':':<{width}}{value}")
