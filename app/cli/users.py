"""goldloop user."""

import sys

import click

from app.cli.context import open_app, open_project, project_option
from app.config import settings
from app.database.transactions import writing
from app.errors import Invalid, NotFound
from app.lib import secrets
from app.models.staff import Role, StaffUser
from app.services.staff import accounts, members, one_time_links, single_sign_on

stdin_option = click.option(
    "--password-stdin", is_flag=True, help="Read the password from standard input."
)


@click.group()
def user() -> None:
    """Create staff accounts and help their owners back in."""


def _new_password(from_stdin: bool) -> tuple[str, str]:
    """Returns the password and what to print of it. Without a terminal, one is generated."""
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
    password, note = None, ", with the login it had" if known else ", for single sign-on"
    if not known and (password_stdin or settings().password_login):
        password, note = _new_password(password_stdin)
    with writing(project):
        account = known or accounts.create(email, password)
        members.add(project, account, Role(role))
    click.echo(f"Added {account.email} to {project.path} as {role}{note}")


def _open_account(email: str) -> StaffUser:
    open_app()
    account = accounts.find(email)
    if account is None:
        raise NotFound(f"There is no user {email}")
    return account


@user.command("reset-password")
@click.argument("email")
@stdin_option
def reset_password(email: str, password_stdin: bool) -> None:
    """Set a new password, and end that person's logins."""
    account = _open_account(email)
    password, note = _new_password(password_stdin)
    with writing():
        accounts.set_password(account, password)
    click.echo(f"Changed the password of {account.email}{note}")
    if not settings().password_login:
        click.echo("GOLDLOOP_PASSWORD_LOGIN is off. To get in now: goldloop user login-link")


@user.command("login-link")
@click.argument("email")
def login_link(email: str) -> None:
    """Print a link that logs that person in once, within 15 minutes."""
    account = _open_account(email)
    with writing():
        token = one_time_links.issue_login(account)
    if settings().public_url is None:
        click.echo("GOLDLOOP_PUBLIC_URL is not set, so this assumes the default address", err=True)
    click.echo(f"{settings().public_url or 'http://127.0.0.1:8000'}/login/link/{token}")


@user.command("unlink-sso")
@click.argument("email")
def unlink_sso(email: str) -> None:
    """Forget who that person is at the identity provider, and end their logins."""
    account = _open_account(email)
    with writing():
        single_sign_on.unlink(account)
    click.echo(f"The next single sign-on of {account.email} is matched by that address")


commands = (user,)
