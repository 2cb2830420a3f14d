"""Everything that differs between SQLite and PostgreSQL, but for the word index."""

import sqlalchemy as sa
from flask import current_app

from app.errors import Invalid
from app.models.backends.postgres import Postgres
from app.models.backends.sqlite import Sqlite

Backend = Sqlite | Postgres


def backend_for(url: str) -> Backend:
    try:
        parsed = sa.make_url(url)
    except ValueError:
        raise Invalid("GOLDLOOP_DATABASE_URL: the port must be a number") from None
    return Sqlite(parsed) if parsed.get_backend_name() == "sqlite" else Postgres(parsed)


def backend() -> Backend:
    current: Backend = current_app.extensions["backend"]
    return current
