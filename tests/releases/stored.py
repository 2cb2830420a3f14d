"""Data that releases stored. A release with a new schema adds a folder; none is ever changed.

A backup is also a SQLite database as it lies in a data folder.
"""

import gzip
from pathlib import Path

from tests.support.pages import PageClient
from tests.support.team import PASSWORD, Team

VERSION_1 = Path(__file__).with_name("version-1.db.gz")
SCHEMA_4 = Path(__file__).with_name("schema-0004")
SCHEMA_22 = Path(__file__).with_name("schema-0022")
# It encrypted the keys of the saved bot and of Open WebUI in schema 0022.
SECRET_KEY = "secret-key-stored-for-tests-0123456789"
# Schema 0004 served these beside "Refunds take 90 days.", for the same question.
SUPERSEDED = {f"Refunds take {days} days." for days in (14, 30, 60)}


class StoredTeam(Team):
    def __init__(self, app):
        self.app, self.path, self.key = app, "acme/support", "glk_stored-for-tests"
        self.api = self.client(self.key)

    def admin(self):
        client = PageClient(self.app, f"/p/{self.path}")
        assert client.log_in("admin@example.com", PASSWORD).status_code == 303
        return client


def unpack(backup, file):
    file.write_bytes(gzip.decompress(backup.read_bytes()))
    return file
