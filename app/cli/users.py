"""goldloop user."""

import sys

import click

from app.cli.context import open_app, open_project, project_option
from app.errors import Invalid, NotFound
from app.lib import secrets
from app.models.staff import Role
from app.models.transactions import writing
from app.services.staff import accounts, members

stdin_option = click.option(
    "--password-stdin", is_flag=True, help="Read the password from standard input."
)


@click.group()
def user() -> None:
    """Create staff accounts and reset their passwords."""


def _new_password(from_stdin: bool) -> tuple[str, str]:
    """The password, and what to print of it: with nobody to ask, one is generated."""
    if from_stdin:
        try:
            return sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n"), ""
        except UnicodeDecodeError:
            raise Invalid("The password on standard input is not UTF-8") from None
    if sys.stdin.isatty():
        return click.prompt("Password", hide_input=True, confirmation_prompt=True), ""
    password = secrets.generate()[:20]
    return password, f"\nPassword: {password}"


@user.command("create")
@click.argument("email")
@project_option
@click.option("--role", required=True, type=click.Choice([role.value for role in Role]))
@stdin_option
def create_user(email: str, project_path: str, role: str, password_stdin: bool) -> None:
    """Create an account, or add an existing one to another project."""
    project = open_project(project_path).project
    known = accounts.find(accounts.normal_email(email))
    password, note = ("", ", with the password it had") if known else _new_password(password_stdin)
    with writing(project):
        account = known or accounts.create(email, password)
        members.add(project, account, Role(role))
    click.echo(f"Added {account.email} to {project.path} as {role}{note}")


@user.command("reset-password")
@click.argument("email")
@stdin_option
def reset_password(email: str, password_stdin: bool) -> None:
    """Set a new password, and end that person's logins."""
    open_app()
    account = accounts.find(email)
    if account is None:
        raise NotFound(f"There is no user {email}")
    password, note = _new_password(password_stdin)
    with writing():
        accounts.set_password(account, password)
    click.echo(f"Changed the password of {account.email}{note}")


commands = (user,)
