import threading
from contextlib import nullcontext

import pytest

from app.config import Settings
from app.factory import create_app
from app.models.base import db, is_derived
from tests.support import databases
from tests.support.team import ok
from tests.support.waiting import eventually


def contents(app):
    with app.app_context():
        tables = [
            t for t in db.metadata.sorted_tables if not is_derived(t) and t.name != "server_values"
        ]
        return {
            t.name: db.session.execute(t.select().order_by(*t.primary_key)).all() for t in tables
        }


def restored(goldloop, monkeypatch, backup, folder, url=None):
    monkeypatch.setenv("GOLDLOOP_DATA_DIR", str(folder))
    monkeypatch.setenv("GOLDLOOP_DATABASE_URL", url or "")
    ran = goldloop("restore", backup)
    assert ran.status == 0, ran.err
    return create_app(Settings())


@pytest.mark.parametrize(
    "target", [nullcontext, databases.new_postgres_database], ids=["sqlite", "postgresql"]
)
def test_everything_comes_back_in_either_database(
    app, team, goldloop, monkeypatch, tmp_path, target
):
    team.member("admin")
    team.rated(
        "positive",
        "liked",
        question="请问退款需要几天",
        history=[{"role": "user", "content": "Hi"}],
    )
    example_id = team.resolve(team.rated(reason="Café"), "30 days.")["golden_example_id"]
    ok(team.api.patch(f"/golden-examples/{example_id}", json={"phrasings": ["Money back?"]}))
    team.add_document("d", "Refunds", "Thirty days.")
    ok(team.api.post(f"/feedback/admin/{team.listed()[0]['id']}/notes", json={"text": "Seen"}), 201)
    ok(team.api.put("/feedback/admin/causes", json={"causes": ["Prices"]}))
    team.login("admin").post("inbox/selected/dismiss?status=all", everything="y", cause="Prices")
    stats = team.stats()
    assert goldloop("backup", tmp_path / "all.db").status == 0
    assert [path.name for path in tmp_path.iterdir()] == ["all.db"]

    with target() as url:
        team.app = restored(goldloop, monkeypatch, tmp_path / "all.db", tmp_path / "new", url)
        team.api = team.client(team.key)
        assert contents(team.app) == contents(app)
        assert team.stats() == stats
        assert (
            len(team.listed(search="退款"))
            == len(team.listed(search="cafe"))
            == len(team.examples(search="money"))
            == 1
        )
        assert team.status(team.rated("positive", "new")) == "auto_approved"
        databases.disconnect(team.app)


def test_a_backup_taken_while_votes_arrive_is_consistent(team, goldloop, monkeypatch, tmp_path):
    acknowledged, done = [], threading.Event()

    def keep_voting():
        while not done.is_set() and len(acknowledged) < 2000:
            acknowledged.append(
                team.vote("positive", message=f"m{len(acknowledged)}", question="Q", answer="A")
            )

    voter = threading.Thread(target=keep_voting)
    voter.start()
    before = eventually(lambda: len(acknowledged))
    ran = goldloop("backup", tmp_path / "all.db")
    done.set()
    voter.join()
    assert ran.status == 0, ran.err
    rows = contents(restored(goldloop, monkeypatch, tmp_path / "all.db", tmp_path / "new"))
    assert before <= len(rows["feedback"]) == len(rows["messages"]) == len(rows["golden_examples"])


def test_restore_never_overwrites_and_refuses_a_damaged_file(team, goldloop, monkeypatch, tmp_path):
    backup = tmp_path / "all.db"
    goldloop("backup", backup)
    assert "not empty" in goldloop("restore", backup).err

    monkeypatch.setenv("GOLDLOOP_DATA_DIR", str(tmp_path / "new"))
    monkeypatch.setenv("GOLDLOOP_DATABASE_URL", "")
    for damaged in (backup.read_bytes()[:100_000], b"not a database", b""):
        backup.write_bytes(damaged)
        assert "not a whole Goldloop backup" in goldloop("restore", backup).err
    assert "live database" in goldloop("backup", tmp_path / "new" / "goldloop.db").err


def test_the_wrong_folders_empty_database_never_replaces_a_backup(
    team, goldloop, monkeypatch, tmp_path
):
    backup = tmp_path / "all.db"
    goldloop("backup", backup)
    good = backup.read_bytes()
    monkeypatch.setenv("GOLDLOOP_DATA_DIR", str(tmp_path / "elsewhere"))
    monkeypatch.setenv("GOLDLOOP_DATABASE_URL", "")
    refused = goldloop("backup", backup)
    assert (refused.status, backup.read_bytes()) == (1, good)
    assert "elsewhere" in refused.err
