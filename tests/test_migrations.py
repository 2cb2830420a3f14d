import stat
from pathlib import Path

import flask_migrate
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.config import Settings, asset_folder
from app.database import schema
from app.errors import Unavailable
from app.factory import create_app
from app.jobs.embeddings import embed_texts
from app.models.base import db
from tests.support import databases
from tests.support.matching import LOCK, record_questions
from tests.support.team import Team


@pytest.fixture
def own_app(tmp_path):
    with databases.core_app_on(databases.new_database(), tmp_path) as app:
        yield app


def drift():
    with db.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"include_name": schema.is_modelled})
        return compare_metadata(context, db.metadata)


def test_the_migrations_build_the_models_and_go_down_and_up_again(own_app):
    assert drift() == []
    flask_migrate.downgrade(revision="base")
    assert sa.inspect(db.engine).get_table_names() == ["alembic_version"]
    schema.migrate()
    assert drift() == []


def test_stored_vectors_go_down_and_up_again_so_that_none_is_paid_for_twice(tmp_path, model):
    model.embed = lambda text: [len(text), 1, ord(text[0])]
    server = {"embedding_model": "openai/a", "embedding_api_base": model.url}
    with databases.new_database() as url:
        app = create_app(Settings(data_dir=tmp_path, database_url=url, **server))
        team = Team(app, "acme/support")
        team.add_example(LOCK, phrasings=["Freeze it"])
        team.add_document("pets", "Animals", "Dogs are welcome.")
        record_questions(team, "When do you open?")
        with app.app_context():
            embed_texts()
            assert {LOCK, "Freeze it", "When do you open?"} < set(model.embedded)
            db.session.close()
            schema.load_migrations(app)
            flask_migrate.downgrade(revision="0025")
            schema.migrate()
            app.extensions["process_cache"].clear()
            model.embedded.clear()
            embed_texts()
        assert model.embedded == []
        databases.disconnect(app)


def test_each_migration_is_named_for_its_number_and_follows_the_one_before():
    scripts = list(ScriptDirectory(asset_folder("migrations")).walk_revisions())[::-1]

    numbers = [f"{number:04}" for number in range(1, len(scripts) + 1)]
    assert [script.revision for script in scripts] == numbers
    assert [Path(script.path).name[:4] for script in scripts] == numbers


def test_a_database_newer_than_the_code_is_refused(own_app):
    db.session.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    db.session.commit()
    with pytest.raises(Unavailable, match="newer than this Goldloop"):
        schema.migrate()


def test_a_sqlite_file_is_private_durable_and_copied_aside_before_a_migration(tmp_path):
    first = create_app(Settings(data_dir=tmp_path))
    with first.app_context():
        pragmas = [
            db.session.scalar(sa.text(f"PRAGMA {name}")) for name in ("journal_mode", "synchronous")
        ]
        db.session.close()
        flask_migrate.downgrade(revision="0001")
    assert pragmas == ["wal", 2]
    assert create_app(Settings(data_dir=tmp_path)).secret_key == first.secret_key
    for name in ("goldloop.db", "secret-key", "goldloop.db.schema-0001.bak"):
        assert stat.S_IMODE((tmp_path / name).stat().st_mode) == 0o600


def test_the_old_job_queue_is_removed(own_app, tmp_path):
    flask_migrate.downgrade(revision="0025")
    if db.engine.dialect.name == "sqlite":
        (tmp_path / "goldloop.jobs.db").touch()
    else:
        db.session.execute(sa.text("CREATE TABLE huey_task (id int)"))
        db.session.commit()
    schema.migrate()
    assert (drift(), list(tmp_path.glob("*.jobs.db"))) == ([], [])
