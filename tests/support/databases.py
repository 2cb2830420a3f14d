"""GOLDLOOP_TEST_POSTGRES names a server. GOLDLOOP_TEST_DATABASE=postgresql runs all tests on it."""

import os
import uuid
from contextlib import contextmanager, nullcontext

import psycopg
import pytest
import sqlalchemy as sa

from app.config import Settings
from app.core import create_core_app
from app.database import schema
from app.database.transactions import writing
from app.models.base import db


@contextmanager
def new_postgres_database():
    server = os.environ.get("GOLDLOOP_TEST_POSTGRES")
    if not server:
        pytest.skip("needs PostgreSQL: set GOLDLOOP_TEST_POSTGRES to a server's address")
    name = f"goldloop_test_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield sa.make_url(server).set(database=name).render_as_string(hide_password=False)
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def new_database():
    """Gives a database URL, or None for SQLite in the data folder."""
    on_postgres = os.environ.get("GOLDLOOP_TEST_DATABASE") == "postgresql"
    return new_postgres_database() if on_postgres else nullcontext()


@contextmanager
def core_app_on(database, data_dir):
    """An app without routes, in its context, on a new database of its own."""
    with database as url:
        app = create_core_app(Settings(data_dir=data_dir, database_url=url))
        with app.app_context():
            yield app
        disconnect(app)


def empty(app):
    app.extensions.pop("process_cache", None)
    with app.app_context(), writing():
        schema.delete_all_rows()


def disconnect(app):
    with app.app_context():
        db.engine.dispose()


@contextmanager
def counting_queries(app):
    statements = []

    def note(_connection, _cursor, statement, *_):
        statements.append(statement)

    with app.app_context():
        engine = db.engine
    sa.event.listen(engine, "before_cursor_execute", note)
    try:
        yield statements
    finally:
        sa.event.remove(engine, "before_cursor_execute", note)


@contextmanager
def counting_locked_queries(app):
    """The statements from the taking of the write lock to the commit."""
    locked = []

    def note(_connection):
        locks = [place for place, each in enumerate(statements) if takes_the_write_lock(each)]
        locked.extend(statements[locks[-1] :] if locks else ())
        statements.clear()

    with app.app_context():
        engine = db.engine
    with counting_queries(app) as statements:
        sa.event.listen(engine, "commit", note)
        try:
            yield locked
        finally:
            sa.event.remove(engine, "commit", note)


def takes_the_write_lock(statement):
    return "BEGIN IMMEDIATE" in statement or "pg_advisory_xact_lock" in statement
