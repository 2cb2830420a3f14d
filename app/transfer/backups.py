"""A backup is a SQLite database, whichever kind it came from, so the migrations open an old one."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa
from flask import Flask
from sqlalchemy.orm import selectinload

from app.config import settings
from app.database import schema
from app.database.backends import backend
from app.database.backends.sqlite import Sqlite, copy_sqlite_file
from app.database.transactions import release_connection, writing
from app.errors import Conflict, Invalid
from app.models.base import db, is_derived
from app.models.feedback import Feedback
from app.models.golden import GoldenExample
from app.services.golden import golden_words
from app.services.projects import projects
from app.services.staff import accounts
from app.services.votes import vote_search

_ROWS_AT_A_TIME = 1000
_SETTINGS = "GOLDLOOP_DATA_DIR or GOLDLOOP_DATABASE_URL"


def write(path: Path) -> None:
    """The file appears only once it is whole."""
    live = backend()
    if isinstance(live, Sqlite) and path.resolve() == live.path:
        raise Invalid(f"{path} is the live database. Name another file")
    if path.is_dir() or not path.parent.is_dir():
        raise Invalid(f"{path} must name a file in a folder that exists")
    if _is_empty():
        # Most likely the wrong database, whose backup would replace a good one.
        where = f" at {live.path}" if isinstance(live, Sqlite) else ""
        raise Invalid(f"The database{where} is empty. Name the right one in {_SETTINGS}")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".goldloop-backup-") as folder:
        draft = Path(folder) / "backup.db"
        if isinstance(live, Sqlite):
            copy_sqlite_file(live.path, draft)
        else:
            snapshot = db.engine.connect().execution_options(isolation_level="REPEATABLE READ")
            with snapshot as source, _opened(draft), writing():
                _load_from(source)
        with closing(sqlite3.connect(draft)) as finished:
            finished.execute("PRAGMA journal_mode=DELETE")
        draft.replace(path)


def restore(path: Path) -> None:
    """All or nothing. The backup itself is left as it is."""
    _refuse_unless_empty()
    _check(path)
    settings().data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=settings().data_dir, prefix=".restore-") as folder:
        migrated, live = Path(folder) / "backup.db", backend()
        copy_sqlite_file(path, migrated)
        with _opened(migrated) as engine:
            pass
        release_connection()
        if isinstance(live, Sqlite):
            with live.writer_queue():
                _refuse_unless_empty()
                copy_sqlite_file(migrated, live.path)
        else:
            with engine.connect() as source, writing():
                _refuse_unless_empty()
                _load_from(source)
            engine.dispose()


def _is_empty() -> bool:
    return not (projects.oldest(limit=1) or accounts.any_exist())


def _refuse_unless_empty() -> None:
    if not _is_empty():
        raise Conflict(f"The database is not empty. Name a new one in {_SETTINGS}")


def _check(path: Path) -> None:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as backup:
            backup.execute("SELECT version_num FROM alembic_version, tenants LIMIT 1")
            (verdict,) = backup.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise Invalid(f"{path} is not a whole Goldloop backup: {verdict}")


@contextmanager
def _opened(path: Path) -> Iterator[sa.Engine]:
    """Within the block, the file is the database, created or migrated."""
    app = Flask(__name__)
    schema.open_database(app, f"sqlite:///{path.resolve()}")
    with app.app_context():
        engine = db.engine
        yield engine
    engine.dispose()


def _load_from(source: sa.Connection) -> None:
    schema.delete_all_rows()
    target = db.session.connection()
    tables = [table for table in db.metadata.sorted_tables if not is_derived(table)]
    for table in tables:
        query = table.select().order_by(*table.primary_key)
        # Few at a time where a row may be megabytes.
        holds_files = any(isinstance(column.type, sa.LargeBinary) for column in table.columns)
        rows = source.execute(
            query.execution_options(yield_per=50 if holds_files else _ROWS_AT_A_TIME)
        )
        for part in rows.mappings().partitions():
            # RETURNING makes SQLAlchemy send one statement for all of them.
            target.execute(table.insert().returning(*table.primary_key), list(map(dict, part)))
    backend().after_bulk_load(target, tables)
    _index_words()


def _index_words() -> None:
    last_id = db.session.scalar(sa.select(sa.func.max(Feedback.id))) or 0
    for first in range(1, last_id + 1, _ROWS_AT_A_TIME):
        vote_search.index_again(Feedback.id >= first, Feedback.id < first + _ROWS_AT_A_TIME)
    examples = sa.select(GoldenExample).options(selectinload(GoldenExample.phrasings))
    for some in db.session.scalars(
        examples.execution_options(yield_per=_ROWS_AT_A_TIME)
    ).partitions():
        golden_words.index(some)
