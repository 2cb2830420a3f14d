"""goldloop project, and goldloop key."""

import click

from app.cli.context import json_option, open_app, open_project, print_result, project_option
from app.database.transactions import writing
from app.errors import Invalid, NotFound
from app.services.auth import api_keys
from app.services.projects import projects
from app.services.projects.permissions import Permission, operator_actor
from app.services.staff import accounts


@click.group()
def project() -> None:
    """Create projects."""


@project.command("create")
@click.argument("path", metavar="TENANT/PROJECT")
@json_option
def create_project(path: str, as_json: bool) -> None:
    """Create a project, with an API key that has every permission."""
    tenant, slug = projects.split_path(path)
    open_app()
    with writing():
        created = projects.create(tenant, slug)
        secret = api_keys.create(operator_actor(created), "First key", Permission)
    result = {"project": created.path, "api_key": secret, "signing_secret": created.signing_secret}
    print_result(result, as_json)


@click.group()
def key() -> None:
    """Create API keys."""


def _permission(name: str) -> Permission:
    try:
        return Permission(name.strip())
    except ValueError:
        raise Invalid(
            f"{name!r} is not a permission. Choose from {', '.join(Permission)}"
        ) from None


@key.command("create")
@project_option
@click.option(
    "--permission",
    "permissions",
    multiple=True,
    required=True,
    metavar="P...",
    help=f"One or more of: {', '.join(Permission)}.",
)
@click.argument("further", nargs=-1, metavar="")
@click.option("--user", "email", metavar="EMAIL", help="The member whom the key acts as.")
@click.option("--name", default="Command-line key", help="What the settings page calls it.")
@json_option
def create_key(
    project_path: str,
    permissions: tuple[str, ...],
    further: tuple[str, ...],
    email: str | None,
    name: str,
    as_json: bool,
) -> None:
    """Create an API key. It is shown once."""
    granted = [_permission(word) for word in ",".join(permissions + further).split(",")]
    operator = open_project(project_path)
    with writing(operator.project):
        user = accounts.find(email) if email else None
        if email and user is None:
            raise NotFound(f"There is no user {email}")
        secret = api_keys.create(operator, name, granted, user)
    print_result({"api_key": secret}, as_json)


commands = (project, key)
