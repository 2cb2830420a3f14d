import sqlite3

import pytest


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("GOLDLOOP_DATABASE_URL", "postgresql://user:hunter2@127.0.0.1:1/x"),
        ("GOLDLOOP_DATABASE_URL", "postgresql://user:hunter2@127.0.0.1:1,127.0.0.1:two/x"),
        ("GOLDLOOP_DATABASE_POOL_SIZE", "0"),
        ("GOLDLOOP_LLM_API_BASE", "localhost:11434"),
        ("GOLDLOOP_EMBEDDING_API_BASE", "http://localhost:port"),
        ("GOLDLOOP_LLM_API_KEY", "“hunter2”"),
        ("GOLDLOOP_OIDC_ISSUER", "login.example.com"),
        ("GOLDLOOP_OIDC_ISSUER", "https://login.example.com"),
        ("GOLDLOOP_PASSWORD_LOGIN", "false"),
        ("GOLDLOOP_PUBLIC_URL", "https://example.com:443x"),
    ],
)
def test_the_start_stops_with_one_line_that_names_the_variable(goldloop, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    ran = goldloop("project", "create", "a/b")
    assert (ran.status, ran.err.count("\n")) == (1, 1)
    assert name in ran.err
    assert "hunter2" not in ran.err


@pytest.fixture
def on_sqlite(goldloop, monkeypatch):
    monkeypatch.setenv("GOLDLOOP_DATABASE_URL", "")
    return goldloop


def test_a_data_folder_that_cannot_be_made_is_named(on_sqlite, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GOLDLOOP_DATA_DIR", str(tmp_path / "file"))
    assert "GOLDLOOP_DATA_DIR" in on_sqlite("project", "create", "a/b").err


def test_too_old_a_sqlite_is_named(on_sqlite, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    assert "needs 3.35 or later" in on_sqlite("project", "create", "a/b").err
