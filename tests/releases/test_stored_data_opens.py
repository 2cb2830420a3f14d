"""Data that released schemas stored. One that changes a backup adds a file; none is ever changed.

Each is a backup, which is also a SQLite database as it lies in a data folder.
"""

import gzip
from pathlib import Path

import pytest

from app.config import Settings
from app.factory import create_app
from tests.support import databases
from tests.support.contracts import SIGNALS
from tests.support.pages import PageClient
from tests.support.team import PASSWORD, Team, ok

VERSION_1 = Path(__file__).with_name("version-1.db.gz")


class StoredTeam(Team):
    def __init__(self, app):
        self.app, self.path, self.key = app, "acme/support", "glk_stored-for-tests"
        self.api = self.client(self.key)


@pytest.fixture(params=["in place", "restored"])
def stored(request, tmp_path, goldloop, monkeypatch):
    file = tmp_path / "goldloop.db"
    file.write_bytes(gzip.decompress(VERSION_1.read_bytes()))
    with databases.new_database() as url:
        settings = Settings(data_dir=tmp_path, database_url=None)
        if request.param == "restored":
            monkeypatch.setenv("GOLDLOOP_DATA_DIR", str(tmp_path / "new"))
            monkeypatch.setenv("GOLDLOOP_DATABASE_URL", url or "")
            assert goldloop("restore", file).status == 0
            settings = Settings()
        app = create_app(settings)
        yield StoredTeam(app)
        databases.disconnect(app)


def test_version_1_opens_whole_and_takes_new_work(stored):
    votes = {vote["message_id"]: vote for vote in stored.listed()}
    assert {name: (vote["status"], vote["reason"]) for name, vote in votes.items()} == {
        "liked": ("auto_approved", None),
        "corrected": ("reviewed", "Café staff said 30 days"),
        "dismissed": ("dismissed", "Rude"),
        "pending": ("pending", "Out of date"),
    }
    assert votes["dismissed"]["dismissal_note"] == "Not a fault"
    assert stored.listed(search="退款", agent_id="shop", trace_id="t1") == [votes["liked"]]
    assert ok(stored.api.get("/feedback/admin/settings"))["require_reason_negative"]
    signals = ok(stored.voter().get(SIGNALS, query_string={"message_id": "pending"}))["feedback"]
    assert [each["signal"] for each in signals] == ["regenerate"]

    (example,) = stored.examples(search="money")
    assert (example["version"], example["uses"], example["negative_votes"]) == (2, 1, 1)
    asked = {"question": "when do i get my money back"}
    best = ok(stored.api.post("/golden-examples/match", json=asked))["matches"][0]
    assert (best["answer"], best["confidence"]) == ("Refunds take 30 days.", "exact")
    found = ok(stored.api.post("/documents/search", json={"query": "open"}))["results"]
    assert "We open at ten." in found[0]["passage"]

    admin = PageClient(stored.app, "/p/acme/support")
    assert admin.log_in("admin@example.com", PASSWORD).status_code == 303
    for path, words in {
        "inbox": "A half-written draft",
        f"inbox?status=all&item={votes['liked']['id']}": "Hello",
        f"library/{example['id']}": "28",
        "settings/members": "viewer@example.com",
        "settings/webhooks": "example.com",
    }.items():
        assert words in admin.get(path).text_of("main"), path

    stored.resolve(votes["pending"]["id"], "At ten.")
    stored.rated("positive", "new")
    counts = stored.stats()
    assert (counts["total_feedback"], counts["reviewed_count"]) == (5, 2)
    assert counts["golden_examples_count"] == 4
