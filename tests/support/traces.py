"""Looks for a word in everything that the database holds, whatever tables it has."""

import subprocess

import sqlalchemy as sa

from app.models.base import db
from app.retrieval.word_index import WORD_INDEXES, postgres
from app.services.chats import message_words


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


def absorb_new_words():
    """Move every entry into the index proper, however few there are."""
    for project in message_words.projects_waiting():
        while message_words.index_some(project):
            pass
    for table in (index.table for index in WORD_INDEXES):
        if db.engine.name == "sqlite":
            moved = f"INSERT INTO {table} (rowid, terms) SELECT id, terms FROM {table}_new"
            db.session.execute(sa.text(moved))
            db.session.execute(sa.text(f"DELETE FROM {table}_new"))
        else:
            stale = sa.text(f"SELECT DISTINCT chunk FROM {table}_stale")
            for chunk in db.session.scalars(stale).all():
                postgres.pack(table, chunk)
