"""Everything that differs between SQLite and PostgreSQL, but for the word index."""

from typing import TYPE_CHECKING

import sqlalchemy as sa
from flask import current_app

from app.database.backends.sqlite import Sqlite
from app.errors import Invalid

if TYPE_CHECKING:
    from app.database.backends.postgres import Postgres


def backend_for(url: str, pool_size: int | None) -> "Sqlite | Postgres":
    try:
        parsed = sa.make_url(url)
    except ValueError:
        raise Invalid("GOLDLOOP_DATABASE_URL: the port must be a number") from None
    if parsed.get_backend_name() == "sqlite":
        return Sqlite(parsed)
    # The import is here, because the driver would slow every command's start on SQLite.
    from app.database.backends.postgres import Postgres

    return Postgres(parsed, pool_size)


def backend() -> "Sqlite | Postgres":
    current: Sqlite | Postgres = current_app.extensions["backend"]
    return current
