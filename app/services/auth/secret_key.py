"""The key that signs cookies and encrypts stored secrets."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from app.config import Settings
from app.database.transactions import writing
from app.lib import secrets
from app.models.base import db
from app.models.projects import ServerValue

_NAME = "secret-key"


def load(settings: Settings) -> str:
    if settings.secret_key:
        return settings.secret_key.get_secret_value()
    # A database named by address may serve several machines, which must all have the same key.
    return _from_database() if settings.database_url else _from_file(settings.data_dir / _NAME)


def _from_database() -> str:
    with writing():
        stored = db.session.get(ServerValue, _NAME)
        if stored is None:
            stored = ServerValue(name=_NAME, value=secrets.generate())
            db.session.add(stored)
    return stored.value


def _from_file(path: Path) -> str:
    if not path.exists():
        # Linked into place whole, so that processes starting together read the same key.
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft, suppress(FileExistsError):
            draft.write(secrets.generate())
            draft.flush()
            os.fsync(draft.fileno())
            path.hardlink_to(draft.name)
    return path.read_text().strip()
