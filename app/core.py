"""The application with no routes, which is all that commands and workers need."""

from flask import Flask
from sqlalchemy.exc import SQLAlchemyError

from app.config import Settings, load_settings
from app.database import outages, schema
from app.errors import Unavailable


def init_app(app: Flask, settings: Settings) -> None:
    """The database is created or migrated as needed."""
    app.config["GOLDLOOP"] = settings
    try:
        schema.open_database(app, settings.sqlalchemy_url, settings.database_pool_size)
    except (SQLAlchemyError, OSError) as error:
        setting, cause = settings.database_setting, outages.describe(error)
        cause = settings.without_secrets(cause)
        raise Unavailable(f"The database of {setting} could not be opened: {cause}") from error


def create_core_app(settings: Settings | None = None) -> Flask:
    app = Flask("app", static_folder=None)
    init_app(app, settings or load_settings())
    return app


def create_app_for_flask_db() -> Flask:
    app = create_core_app()
    schema.load_migrations(app)
    return app
