"""The real goldloop command, in processes of its own."""

import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import sqlalchemy as sa

from app.config import Settings
from app.core import create_core_app
from app.database.transactions import writing
from app.models.base import db
from tests.support import databases
from tests.support.team import Team
from tests.support.waiting import eventually


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _command(process):
    """Empty once it has ended."""
    try:
        return process.cmdline()
    except psutil.NoSuchProcess:
        return []


def all_ended(processes):
    return not any(map(_command, processes))


class Running:
    def __init__(self, process, log, port=None):
        self.process, self._log, self.port = process, log, port
        self.url = f"http://127.0.0.1:{port}"

    @property
    def output(self):
        return self._log.read_text()

    def wait_until_it_prints(self, words):
        eventually(lambda: words in self.output or self.process.poll() is not None)
        assert words in self.output, self.output
        return self

    def client(self, key=None, **headers):
        if key:
            headers["Authorization"] = f"Bearer {key}"
        return httpx.Client(base_url=self.url, headers=headers, timeout=60, trust_env=False)

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def local_ports(self):
        return {each.laddr.port for each in psutil.Process(self.process.pid).net_connections()}

    def job_workers(self):
        return [child for child in self.children() if "worker" in _command(child)]

    def web_workers(self):
        return [child for child in self.children() if "serve" in _command(child)]

    def kill(self):
        """As a power cut would: all of its processes at once."""
        children = self.children()
        self.process.kill()
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)


class Installation:
    def __init__(self, folder, database_url=None):
        self.folder, self.data_dir = folder, folder / "goldloop-data"
        self.environment = os.environ | {"GOLDLOOP_DATABASE_URL": database_url or ""}
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for running in self._started:
            running.process.terminate()
        for running in self._started:
            running.process.wait(60)

    def _options(self, arguments, environment):
        command = [sys.executable, "-P", "-m", "app", *map(str, arguments)]
        return {"args": command, "cwd": self.folder, "env": self.environment | environment}

    def run(self, *arguments, stdin="", **environment):
        options = self._options(arguments, environment)
        return subprocess.run(**options, input=stdin, capture_output=True, text=True, timeout=120)

    def json(self, *arguments):
        result = self.run(*arguments, "--json")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    @contextmanager
    def opened(self):
        """Its database in this process, which is quicker than running a command."""
        url = self.environment["GOLDLOOP_DATABASE_URL"] or None
        app = create_core_app(Settings(data_dir=self.data_dir, database_url=url))
        yield app
        databases.disconnect(app)

    def new_key(self):
        """Of a new project, acme/support."""
        with self.opened() as app:
            return Team(app, "acme/support").key

    def sql(self, statement):
        with self.opened() as app, app.app_context(), writing():
            db.session.execute(sa.text(statement))

    def start(self, *arguments, port=None, **environment):
        return self._start(self._options(arguments, environment), port)

    def start_stalling_worker(self, halts_before):
        script = Path(__file__).with_name("stalling_worker.py")
        command = [sys.executable, "-P", script, json.dumps(halts_before)]
        return self._start(self._options((), {}) | {"args": command})

    def _start(self, options, port=None):
        log = self.folder / f"process-{len(self._started)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                **options, stdout=output, stderr=subprocess.STDOUT, start_new_session=True
            )
        self._started.append(Running(process, log, port))
        return self._started[-1]

    def start_serving(self, *arguments, **environment):
        port = free_port()
        return self.start("serve", "--port", port, *arguments, port=port, **environment)

    def serve(self, *arguments, **environment):
        return self.start_serving(*arguments, **environment).wait_until_it_prints("is running at")
