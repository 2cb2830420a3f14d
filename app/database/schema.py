"""Opens a database, and brings it up to the schema that this code expects."""

import re

import sqlalchemy as sa
from flask import Flask, current_app

from app.config import asset_folder
from app.database.backends import backend, backend_for
from app.errors import Invalid, Unavailable
from app.models.base import db, is_derived

# Tables that the models do not describe: the word indexes.
_UNMODELLED_PREFIXES = ("words_",)
_TABLES_OF_EVERY_VERSION = {"tenants", "golden_examples"}


def is_modelled(name: str | None, kind: str, _parents: object) -> bool:
    return not (kind == "table" and name and name.startswith(_UNMODELLED_PREFIXES))


def open_database(app: Flask, url: str, pool_size: int | None = None) -> None:
    chosen = app.extensions["backend"] = backend_for(url, pool_size)
    app.config["SQLALCHEMY_DATABASE_URI"] = url
    app.config["SQLALCHEMY_ENGINE_OPTIONS"] = chosen.engine_options()
    db.init_app(app)
    with app.app_context():
        chosen.prepare(db.engine)
        migrate()


def delete_all_rows() -> None:
    children_first = db.metadata.sorted_tables[::-1]
    # Counts last, because deleting votes writes to them.
    for table in sorted(children_first, key=is_derived):
        db.session.execute(table.delete())


def load_migrations(app: Flask) -> None:
    """Alembic is slow to import, and seldom needed."""
    from flask_migrate import Migrate

    if "migrate" not in app.extensions:
        Migrate(app, db, directory=str(asset_folder("migrations")))


def _known_revisions() -> list[str]:
    """Each migration's file name starts with its number."""
    return sorted(path.name[:4] for path in (asset_folder("migrations") / "versions").glob("*.py"))


def _stored_revision(connection: sa.Connection) -> str | None:
    """Refuses a database in which another app's tables are in the way."""
    tables = set(sa.inspect(connection).get_table_names(backend().schema(connection)))
    stored: str | None = None
    if "alembic_version" in tables:
        stored = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    is_ours = stored and re.fullmatch(r"\d{4}", stored) and tables >= _TABLES_OF_EVERY_VERSION
    in_the_way = ["alembic_version"] if stored else sorted(tables & set(db.metadata.tables))
    if in_the_way and not is_ours:
        raise Invalid(
            f"The database has another application's tables ({', '.join(in_the_way)}). "
            "Set GOLDLOOP_DATABASE_URL to an empty database, or to a schema of its own"
        )
    return stored


def migrate() -> None:
    """Safe to call from several processes at once: one migrates, and the others wait."""
    known = _known_revisions()
    with db.engine.connect() as connection:
        if _stored_revision(connection) == known[-1]:
            return
        connection.rollback()
        with backend().migrating(connection):
            current = _stored_revision(connection)
            if current and current not in known:
                raise Unavailable(
                    f"The database has schema {current}, which is newer than this Goldloop "
                    f"({known[-1]}). Upgrade Goldloop, or restore a backup"
                )
            if current and current != known[-1]:
                backend().copy_aside(current)
            _upgrade(connection)
            connection.commit()


def _upgrade(connection: sa.Connection) -> None:
    from alembic import command

    load_migrations(current_app)
    config = current_app.extensions["migrate"].migrate.get_config()
    config.attributes["connection"] = connection
    command.upgrade(config, "head")
