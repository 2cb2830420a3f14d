"""Looks for a word in everything that the database holds, whatever tables it has."""

import subprocess

import sqlalchemy as sa

from app.database import todos
from app.models.base import db
from app.models.todos import Task
from app.services.counts import indexing


def _as_bytes(value):
    return bytes(value) if isinstance(value, bytes | memoryview) else str(value).encode()


def tables_with(app, word):
    with app.app_context(), db.engine.connect() as connection:
        return {
            table
            for table in sa.inspect(connection).get_table_names()
            for row in connection.exec_driver_sql(f'SELECT * FROM "{table}"')
            if any(word.encode() in _as_bytes(value).lower() for value in row)
        }


def files_with(app, word):
    folder = app.config["GOLDLOOP"].data_dir
    # SQLite's locks on a file end when the process closes any handle to it, so another reads.
    found = subprocess.run(["grep", "-rli", word, folder], capture_output=True, text=True)
    return found.stdout.split()


def index_waiting_answers():
    for project in todos.projects_with(Task.INDEX_ANSWER):
        while indexing.index_some(project):
            pass
