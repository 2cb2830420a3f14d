"""One project of a given size, built once and kept, and the real server on it."""

import json
import sys
import time
from contextlib import contextmanager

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


def wait_until_idle(server):
    """The worker may have a backlog, such as grouping the new votes into topics."""

    def spent():
        return sum(sum(process.cpu_times()[:2]) for process in processes_of(server))

    for _ in range(_LONGEST_WAIT // 3):
        before = spent()
        time.sleep(3)
        if spent() - before < 3 * _IDLE_SHARE:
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
