"""The goldloop command. Each module's `commands` are added to it."""

import gc
import os
import sys
from typing import NoReturn

import click
from pydantic import ValidationError
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from app.discovery import named_in
from app.errors import GoldloopError
from app.lib import limits


@click.group()
@click.version_option(package_name="goldloop")
def goldloop() -> None:
    """Turns thumbs on a chatbot's answers into better answers."""


def _fail(message: str, status: int = 1) -> NoReturn:
    click.echo(f"Error: {' '.join(message.split())}", err=True)
    sys.exit(status)


def tune_python() -> None:
    # The matrices are small, and numpy's idle threads would spin on the cores that votes need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python 3.11 looks for cycles after every 700 new objects, and a request makes thousands.
    gc.set_threshold(20_000)


def main(arguments: list[str] | None = None) -> None:
    tune_python()
    for commands in named_in(__name__, "commands"):
        for command in commands:
            goldloop.add_command(command)
    try:
        goldloop.main(arguments, prog_name="goldloop", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as usage:
        usage.show()
        sys.exit(usage.exit_code)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except click.Abort:
        _fail("Interrupted", 130)
    except ValidationError as error:
        _fail(limits.describe(error))
    except SQLAlchemyError as error:
        _fail(f"The database failed: {error.orig if isinstance(error, DBAPIError) else error}")
    except (GoldloopError, OSError) as error:
        _fail(str(error))
