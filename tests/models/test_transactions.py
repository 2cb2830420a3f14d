import pytest
import sqlalchemy as sa

from app.database.transactions import release_connection
from app.models.base import db
from app.models.projects import Project


def stored_retention(app):
    with app.app_context():
        return db.session.scalar(sa.select(Project.retention_days))


def test_releasing_the_connection_never_commits_half_a_write(app, team):
    def change_and_release():
        with team.operating():
            db.session.execute(sa.update(Project).values(retention_days=7))
            release_connection()
            raise RuntimeError("The rest of the write failed")

    with pytest.raises(RuntimeError):
        change_and_release()
    assert stored_retention(app) is None


def test_releasing_the_connection_stores_no_change_made_outside_a_write(app, team):
    with app.app_context():
        db.session.scalar(sa.select(Project)).retention_days = 7
        with pytest.raises(RuntimeError):
            release_connection()
    assert stored_retention(app) is None


def test_a_long_write_is_logged_with_its_origin(team, monkeypatch, caplog):
    caplog.set_level("INFO", "app.database.transactions")
    monkeypatch.setattr("app.database.transactions.LONG_WRITE_SECONDS", 3600)
    team.record("quick")
    assert "held the lock" not in caplog.text
    monkeypatch.setattr("app.database.transactions.LONG_WRITE_SECONDS", 0)
    team.record("slow")
    assert "held the lock" in caplog.text
    assert "record_message" in caplog.text
