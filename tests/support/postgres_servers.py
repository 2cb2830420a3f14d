"""A PgBouncer, or a PostgreSQL server with TLS and passwords, of a test's own on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import pytest
import sqlalchemy as sa

from tests.support.certificates import write_certificate
from tests.support.processes import free_port
from tests.support.waiting import eventually

# Both programs refuse to run as root.
_USER = "nobody" if os.name == "posix" and os.geteuid() == 0 else None


def _program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    folders = [os.environ["PATH"], "/usr/sbin", *map(str, debian)]
    return shutil.which(name, path=os.pathsep.join(folders)) or pytest.skip(f"needs {name}")


@contextmanager
def _own_folder():
    with tempfile.TemporaryDirectory() as name:
        if _USER:
            shutil.chown(name, _USER)
        yield Path(name)


@contextmanager
def _running(command, folder, is_ready, stop=signal.SIGQUIT):
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, user=_USER, stdout=log, stderr=log)
    try:
        eventually(lambda: process.poll() is not None or is_ready())
        assert process.poll() is None, (folder / "log").read_text()
        yield
    finally:
        process.send_signal(stop)
        process.wait(30)


def _listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@contextmanager
def pgbouncer(database_url, **settings):
    """Gives the database's address through it. All but `settings` is at its default."""
    url, port = sa.make_url(database_url), free_port()
    own = {"listen_addr": "127.0.0.1", "listen_port": port, "unix_socket_dir": ""}
    own |= {"auth_type": "trust", "auth_file": "users.txt"}
    lines = ["[databases]", f"* = host={url.host} port={url.port or 5432}", "[pgbouncer]"]
    lines += [f"{name} = {value}" for name, value in (own | settings).items()]
    with _own_folder() as folder:
        (folder / "users.txt").write_text(f'"{url.username}" "{url.password or ""}"\n')
        (folder / "pgbouncer.ini").write_text("\n".join(lines) + "\n")
        command = [_program("pgbouncer"), "pgbouncer.ini"]
        # It has no handler for SIGQUIT, which a test run in the background ignores.
        with _running(command, folder, lambda: _listens(port), signal.SIGKILL):
            yield url.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)


@contextmanager
def postgres_with_tls(password):
    """Gives its port and its certificate. It takes only the user `owner`, and only over TLS."""
    with _own_folder() as folder:
        port, certificate = free_port(), write_certificate(folder / "server.pem")
        (folder / "password").write_text(password)
        (folder / "hba.conf").write_text("hostssl all all 127.0.0.1/32 scram-sha-256\n")
        certificate.chmod(0o600)
        if _USER:
            shutil.chown(certificate, _USER)
        create = [_program("initdb"), "data", "-N", "-U", "owner", "-E", "UTF8", "--no-locale"]
        create += ["--pwfile=password", "-A", "scram-sha-256"]
        subprocess.run(create, cwd=folder, user=_USER, check=True, capture_output=True)
        command = [_program("postgres"), "-D", "data", "-p", str(port), "-h", "127.0.0.1", "-k", ""]
        command += ["--ssl=on", f"--ssl_cert_file={certificate}", f"--ssl_key_file={certificate}"]
        command += [f"--hba_file={folder / 'hba.conf'}", "--fsync=off"]

        def takes_a_login():
            with suppress(psycopg.OperationalError):
                login = {"user": "owner", "password": password, "dbname": "postgres"}
                psycopg.connect(host="127.0.0.1", port=port, **login).close()
                return True
            return False

        with _running(command, folder, takes_a_login):
            yield port, certificate
