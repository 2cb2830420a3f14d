"""Checks of the settings, the database and the job worker. They call no other server."""

import difflib
import os
import sqlite3
import time
from pathlib import Path

import sqlalchemy as sa

from app.config import ENV_PREFIX, Settings, settings
from app.database import outages
from app.database.backends import backend
from app.database.backends.sqlite import Sqlite
from app.database.transactions import writing
from app.doctor.findings import Status, Verdict, ok_unless
from app.jobs import heartbeat
from app.models.base import db
from app.models.projects import ServerValue
from app.services.projects import projects

MOUNTS = Path("/proc/mounts")
_SHORTEST_SECRET_KEY = 16
_NETWORK_FILE_SYSTEMS = {"nfs", "nfs4", "cifs", "smb3", "ceph", "fuse.sshfs", "fuse.glusterfs"}


def check_settings() -> Verdict:
    """A wrong value stops the start, but a misspelt name is silently ignored."""
    known = [name.upper() for name in Settings.model_fields]
    given = {name.removeprefix(ENV_PREFIX) for name in os.environ if name.startswith(ENV_PREFIX)}
    warnings = [
        f"{ENV_PREFIX}{name} is no setting. Rename it if you meant {ENV_PREFIX}{meant}"
        for name in sorted(given.difference(known))
        for meant in difflib.get_close_matches(name, known, n=1, cutoff=0.8)
    ]
    key = settings().secret_key
    if key and len(key.get_secret_value()) < _SHORTEST_SECRET_KEY:
        warnings.append(
            f"{ENV_PREFIX}SECRET_KEY is short enough to guess. Set it to at least "
            f"{_SHORTEST_SECRET_KEY} random characters, and enter saved keys again"
        )
    return ok_unless(warnings, "Every value is valid")


def check_database() -> Verdict:
    try:
        with writing():
            # This changes nothing, but a database that is read-only refuses it.
            db.session.execute(sa.delete(ServerValue).where(sa.false()))
    except sa.exc.DBAPIError as error:
        setting = settings().database_setting
        return Status.FAILED, f"It takes no writes: {outages.describe(error)}. Check {setting}"
    chosen = backend()
    if isinstance(chosen, Sqlite):
        facts, warnings = f"SQLite {sqlite3.sqlite_version}", _sqlite_warnings(chosen.path)
    else:
        facts, warnings = _describe_postgres(chosen.is_behind_pooler)
    if not projects.oldest(limit=1):
        warnings.append(
            "It has no project. If the server's has, give this command the same GOLDLOOP_DATA_DIR "
            "or GOLDLOOP_DATABASE_URL"
        )
    return ok_unless(warnings, facts)


def _sqlite_warnings(path: Path) -> list[str]:
    mounts = [line.split() for line in MOUNTS.read_text().splitlines()] if MOUNTS.exists() else []
    kinds = {Path(point.replace("\\040", " ")): kind for _, point, kind, *_ in mounts}
    kind = next((kinds[folder] for folder in path.parents if folder in kinds), None)
    if kind not in _NETWORK_FILE_SYSTEMS:
        return []
    return [
        f"Its file is on a network file system ({kind}), which can corrupt it. "
        "Move GOLDLOOP_DATA_DIR to a local disk, or use PostgreSQL"
    ]


def _describe_postgres(is_behind_pooler: bool) -> tuple[str, list[str]]:
    names = ("server_version", "server_encoding", "jit")
    query = sa.select(sa.func.current_schema(), *map(sa.func.current_setting, names))
    schema, version, encoding, jit = db.session.execute(query).one()
    driver = db.session.connection().connection.driver_connection
    facts = [f"PostgreSQL {version.split()[0]}", f"schema {schema}"]
    facts.append("with TLS" if driver and driver.pgconn.ssl_in_use else "without TLS")
    if is_behind_pooler:
        facts.append("through a pooler")
    warnings = []
    if encoding != "UTF8":
        warnings.append(f"{encoding} cannot hold all text. Restore a backup into a UTF8 database")
    if jit == "on":
        warnings.append("Compiling slows its large queries. Run ALTER ROLE … SET jit = off")
    return ", ".join(facts), warnings


def check_worker() -> Verdict:
    if not (alive := heartbeat.of_live_workers()):
        return Status.FAILED, (
            f"None has reported in the last {heartbeat.MISSED_AFTER_SECONDS} seconds. Start "
            "goldloop serve without --no-jobs, or goldloop worker. If one runs, read its log"
        )
    warnings = {
        f"It has {name}={each.models.get(name) or ''}, and this process has {own or 'none'}. "
        "Give every process the same settings"
        for each in alive
        for name, own in heartbeat.own_models().items()
        if each.models.get(name) != own
    }
    silence = max(0, time.time() - max(each.at for each in alive))
    return ok_unless(sorted(warnings), f"It reported {silence:.0f} s ago")
