"""PostgreSQL as its hosts offer it: behind a pooler, in a shared database, over TLS."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

import flask_migrate
import psycopg
import pytest
import sqlalchemy as sa

from app.config import Settings
from app.core import create_core_app
from app.database.backends import postgres_connections
from app.database.outages import outage_cause
from app.errors import GoldloopError
from app.factory import create_app
from app.jobs.worker import Worker
from app.models.base import db
from app.transfer import backups
from tests.support import databases, traffic
from tests.support.postgres_servers import pgbouncer, postgres_with_tls
from tests.support.processes import Installation, free_port
from tests.support.team import Team, ok
from tests.support.waiting import eventually

MODES = ["session", "transaction"]


@pytest.fixture
def url():
    with databases.new_postgres_database() as address:
        yield address


@pytest.fixture
def sql(url):
    with psycopg.connect(url, autocommit=True) as connection:
        yield connection.execute


@pytest.fixture
def team_on(tmp_path):
    @contextmanager
    def opened(address, **settings):
        chosen = Settings(data_dir=tmp_path, database_url=address, **settings)
        app = create_app(chosen)
        try:
            yield Team(app, "acme/support")
        finally:
            databases.disconnect(app)

    return opened


def check_a_vote_and_a_job(team):
    worker = Worker(team.app)
    worker.start()
    try:
        assert team.detail(team.rated())["status"] == "pending"
        team.add_document("refunds", "Refunds", "Within 30 days.")
        eventually(lambda: ok(team.api.get("/documents/refunds"))["indexed"])
    finally:
        worker.stop()


@pytest.mark.parametrize("mode", MODES)
def test_votes_jobs_a_migration_and_a_backup_go_through_pgbouncer(url, tmp_path, mode):
    with pgbouncer(url, pool_mode=mode) as pooled, Installation(tmp_path, pooled) as installation:
        with installation.opened() as app, app.app_context():
            flask_migrate.downgrade(revision="0003")
        server = installation.serve("--workers", 3)
        api = server.client(installation.new_key())

        def vote_and_read(number):
            replies = traffic.vote(api, f"m{number}"), api.get("/feedback/admin/list?limit=1")
            return tuple(reply.status_code for reply in replies)

        # There are more threads than the 20 server connections that PgBouncer has by default.
        with ThreadPoolExecutor(40) as threads:
            assert set(threads.map(vote_and_read, range(160))) == {(201, 200)}
        api.post("/documents", json={"id": "d", "text": "Indexed by the worker."})
        eventually(lambda: traffic.is_indexed(api, "d"))
        with installation.opened() as app, app.app_context():
            backups.write(tmp_path / "backup.db")
        assert "ERROR" not in server.output


@pytest.mark.parametrize("mode", MODES)
def test_a_full_pgbouncer_gives_503_and_says_why(url, team_on, monkeypatch, caplog, mode):
    monkeypatch.setattr(postgres_connections, "WAIT_SECONDS", 1)
    with pgbouncer(url, pool_mode=mode, default_pool_size=1) as pooled, team_on(pooled) as team:
        if mode == "session":
            databases.disconnect(team.app)
        with psycopg.connect(pooled) as other_client:
            other_client.execute("SELECT 1")
            refused = team.api.get("/healthz")
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "5")
        assert "default_pool_size" in outage_cause(caplog.records[-1].exc_info[1])
        assert team.api.get("/healthz").status_code == 200


def test_one_connection_is_enough_and_a_full_pool_gives_503(url, sql, team_on, monkeypatch, caplog):
    with team_on(url, database_pool_size=1) as team:
        check_a_vote_and_a_job(team)
        ours = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND "
        assert sql(f"{ours} application_name = 'goldloop'").rowcount == 1
        with team.app.app_context():
            engine = db.engine
        monkeypatch.setattr(engine.pool, "_timeout", 0.1)
        with engine.connect():
            assert team.api.get("/healthz").status_code == 503
        assert "GOLDLOOP_DATABASE_POOL_SIZE" in outage_cause(caplog.records[-1].exc_info[1])


def test_a_schema_of_its_own_keeps_clear_of_another_apps_tables(url, sql, team_on):
    sql("CREATE TABLE alembic_version AS SELECT 'ae1027a6acf' AS version_num")
    sql("CREATE TABLE projects (); CREATE SCHEMA goldloop")
    with team_on(f"{url}?options=-c%20search_path%3Dgoldloop,public") as team:
        check_a_vote_and_a_job(team)
    public = sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1")
    assert public.fetchall() == [("alembic_version",), ("projects",)]
    assert sql("SELECT * FROM public.alembic_version").fetchall() == [("ae1027a6acf",)]


@pytest.mark.parametrize(
    ("statement", "query", "cause"),
    [
        ("CREATE TABLE alembic_version AS SELECT 'ae10' AS version_num", "", "another app"),
        ("CREATE TABLE alembic_version AS SELECT '0002' AS version_num", "", "another app"),
        ("CREATE TABLE projects ()", "", r"another application's tables \(projects\)"),
        ("", "?options=-csearch_path%3Dmissing", "CREATE SCHEMA"),
        ("", "?pgbouncer=true", 'invalid connection option "pgbouncer"'),
    ],
)
def test_an_unfit_database_is_named_at_the_start(url, sql, tmp_path, statement, query, cause):
    sql(statement)
    with pytest.raises(GoldloopError, match=cause) as refusal:
        create_core_app(Settings(data_dir=tmp_path, database_url=url + query))
    assert "GOLDLOOP_DATABASE_URL" in str(refusal.value)


def test_of_two_hosts_the_one_that_answers_is_used(url, tmp_path):
    server = sa.make_url(url)
    two = url.replace(f"@{server.host}", f"@127.0.0.1:{free_port()},{server.host}")
    with databases.core_app_on(nullcontext(two), tmp_path):
        assert db.session.scalar(sa.select(sa.func.current_database())) == server.database
        assert db.engine.url.query["target_session_attrs"] == "read-write"
        db.session.close()


def test_tls_an_awkward_password_and_idle_connections_that_the_server_drops(team_on):
    with postgres_with_tls("two words,+@/") as (port, certificate):
        address = f"postgresql://owner:two words,+%40%2F@localhost:{port}/postgres"
        verified = f"{address}?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert={certificate}"
        with team_on(verified) as team:
            check_a_vote_and_a_job(team)
            with team.app.app_context():
                backend_id = db.session.scalar(sa.select(sa.func.pg_backend_pid()))
                db.session.execute(sa.text("SET idle_session_timeout = 50"))
            with psycopg.connect(verified.replace(" ", "%20"), autocommit=True) as watcher:
                alive = f"SELECT FROM pg_stat_activity WHERE pid = {backend_id}"
                eventually(lambda: watcher.execute(alive).rowcount == 0)
            assert team.api.get("/healthz").status_code == 200
        with pytest.raises(GoldloopError, match="does not match host name"):
            create_core_app(Settings(database_url=verified.replace("localhost", "127.0.0.1")))
