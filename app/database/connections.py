"""Lends a connection for one statement, so that a thread never holds two."""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa
from flask import has_app_context

from app.models.base import db


@contextmanager
def any_connection(engine: sa.Engine) -> Iterator[sa.Connection]:
    """Threads that each held one and waited for a second could use up the pool between them."""
    if has_app_context() and db.session.registry.has() and db.session().in_transaction():
        yield db.session.connection()
    else:
        with engine.connect() as connection:
            yield connection
