"""One project of a given size, built once and kept, and the real server on it."""

import json
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import psycopg
import sqlalchemy as sa

from app.config import Settings
from app.factory import create_app
from app.models.base import db
from app.services.projects import projects
from tests.benchmarks.speed import dataset
from tests.support.processes import Installation
from tests.support.team import Team

PROJECT = "acme/support"
_IDLE_SHARE = 0.05
_LONGEST_WAIT = 1800


def processes_of(server):
    return [psutil.Process(server.process.pid), *server.children()]


def cpu_seconds(processes):
    """What these processes have used so far, with those of their children that have ended."""
    seconds = 0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            seconds += sum(process.cpu_times()[:4])
    return seconds


def wait_until_idle(server, quiet_seconds=3):
    """Waits until the server has done next to nothing for so long.

    The worker may have a backlog, such as grouping the new votes into topics.
    """
    for _ in range(_LONGEST_WAIT // quiet_seconds):
        before = cpu_seconds(processes_of(server))
        time.sleep(quiet_seconds)
        if cpu_seconds(processes_of(server)) - before < quiet_seconds * _IDLE_SHARE:
            return


class Site:
    def __init__(self, work_folder, size, postgres):
        self.size, self._postgres = size, postgres
        self.folder = work_folder / f"{'postgresql' if postgres else 'sqlite'}-{size}"
        self.url = self.database(f"goldloop_speed_{size}") if postgres else None
        self._built = self.folder / "built.json"

    def database(self, name):
        """A database's address, created if need be."""
        if not self._postgres:
            return f"sqlite:///{self.folder / name}.db"
        with psycopg.connect(self._postgres, autocommit=True) as server:
            if not server.execute("SELECT FROM pg_database WHERE datname = %s", [name]).rowcount:
                server.execute(f"CREATE DATABASE {name}")
        url = sa.make_url(self._postgres).set(database=name, drivername="postgresql+psycopg")
        return url.render_as_string(hide_password=False)

    def build(self, texts):
        self.folder.mkdir(parents=True, exist_ok=True)
        if not self._built.exists():
            began = time.monotonic()
            app = create_app(
                Settings(data_dir=self.folder / "goldloop-data", database_url=self.url)
            )
            team = Team(app, PROJECT)
            with app.app_context():
                dataset.fill(projects.get(PROJECT), self.size, texts)
                db.engine.dispose()
            self._built.write_text(json.dumps({"key": team.key, "email": team.member("admin")}))
            print(f"Built {self.folder.name} in {time.monotonic() - began:.0f} s", file=sys.stderr)
        built = json.loads(self._built.read_text())
        self.key, self.email = built["key"], built["email"]

    @contextmanager
    def installed(self):
        with Installation(self.folder, self.url) as installation:
            yield installation

    def count(self, rows):
        """Counts the rows of a table, which may be followed by a WHERE clause."""
        with self.installed() as installation, installation.opened() as app, app.app_context():
            return db.session.scalar(sa.text(f"SELECT count(*) FROM {rows}"))

    def database_processes(self):
        """All of the PostgreSQL server's, which has to be on this machine. SQLite has none."""
        if not self._postgres:
            return []
        with psycopg.connect(self._postgres) as connection:
            server = psutil.Process(connection.info.backend_pid).parent()
        return [server, *server.children()]
