"""Data that releases stored. A release with a new schema adds a folder; none is ever changed.

A backup is also a SQLite database as it lies in a data folder.
"""

import gzip
import json
import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest
import sqlalchemy as sa

from app.config import Settings
from app.factory import create_app
from app.models.base import db
from app.services.review import undo
from tests.support import databases
from tests.support.contracts import SIGNALS
from tests.support.pages import PageClient
from tests.support.team import PASSWORD, Team, ok

VERSION_1 = Path(__file__).with_name("version-1.db.gz")
SCHEMA_4 = Path(__file__).with_name("schema-0004")
# Schema 0004 served these beside "Refunds take 90 days.", for the same question.
SUPERSEDED = {f"Refunds take {days} days." for days in (14, 30, 60)}


class StoredTeam(Team):
    def __init__(self, app):
        self.app, self.path, self.key = app, "acme/support", "glk_stored-for-tests"
        self.api = self.client(self.key)


def unpack(backup, file):
    file.write_bytes(gzip.decompress(backup.read_bytes()))
    return file


@pytest.fixture(params=["in place", "restored"])
def stored(request, backup, tmp_path, goldloop, monkeypatch):
    file = unpack(backup, tmp_path / "goldloop.db")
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


def released_columns(connection):
    """Without the word indexes, whose form depends on the database."""
    inspector = sa.inspect(connection)
    return {
        table: [column["name"] for column in inspector.get_columns(table)]
        for table in inspector.get_table_names()
        if not table.startswith(("words_", "alembic_"))
    }


def rows_of(connection, table_name, column_names):
    table = db.metadata.tables[table_name]
    query = sa.select(*(table.c[name] for name in column_names))
    if table_name.startswith("count_"):
        # A count of zero keeps its row until the counts are built again, as a restore does.
        query = query.where(sa.or_(*(column != 0 for column in table.c if not column.primary_key)))
    return [dict(row) for row in connection.execute(query.order_by(*table.primary_key)).mappings()]


def with_one_answer_for_each_question(example):
    if example["answer"] in SUPERSEDED:
        return example | {"state": "retired", "version": example["version"] + 1}
    return example


@pytest.mark.parametrize("backup", [SCHEMA_4 / "backup.db.gz"])
def test_schema_4_keeps_every_value_of_every_table(stored, backup, tmp_path):
    released = sa.create_engine(f"sqlite:///{unpack(backup, tmp_path / 'released.db')}")
    with released.connect() as before, stored.app.app_context(), db.engine.connect() as after:
        for table, columns in released_columns(before).items():
            if table == "grouped_votes":
                grouped = before.exec_driver_sql("SELECT feedback_id, topic FROM grouped_votes")
                kept = after.exec_driver_sql("SELECT feedback_id, topic_id FROM topic_votes")
                assert set() < set(map(tuple, grouped)) <= set(map(tuple, kept))
                continue
            expected = rows_of(before, table, columns)
            assert expected, f"{table} has no row to check"
            found = rows_of(after, table, columns)
            if table == "golden_examples":
                expected = list(map(with_one_answer_for_each_question, expected))
            elif table == "golden_revisions":
                found = [
                    row
                    for row in found
                    if row["content"]["answer"] not in SUPERSEDED or row in expected
                ]
            assert found == expected, table
    released.dispose()


@pytest.mark.parametrize("backup", [SCHEMA_4 / "backup.db.gz"])
def test_schema_4_is_searched_matched_and_reviewed_as_before(stored):
    votes = {vote["message_id"]: vote for vote in stored.listed()}
    assert stored.listed(search="退款") == [votes["liked"]]
    asked = {"question": "when do i get my money back"}
    best = ok(stored.api.post("/golden-examples/match", json=asked))["matches"][0]
    assert (best["answer"], best["confidence"]) == ("Refunds take 90 days.", "exact")
    found = ok(stored.api.post("/documents/search", json={"query": "holidays"}))["results"]
    assert "1 January" in found[0]["passage"]

    admin = PageClient(stored.app, "/p/acme/support")
    assert admin.log_in("admin@example.com", PASSWORD).status_code == 303
    waiting = votes["pending"]["id"]
    assert "A half-written draft" in admin.get(f"inbox?item={waiting}").text_of("main")
    stored.resolve(waiting, "At ten.")
    assert stored.vote("negative", message="liked")["status"] == "pending"


@pytest.mark.parametrize("file_type", ["csv", "jsonl"])
def test_the_exports_of_schema_4_import_whole(team, goldloop, file_type):
    for kind in ("feedback", "golden"):
        file = SCHEMA_4 / f"{kind}.{file_type}"
        assert (
            goldloop("import", kind, file, "--project", team.path, "--json").json["skipped"] == []
        )
    for kind in ("feedback", "golden"):
        released, exported = (
            {row["id"]: row for row in map(json.loads, lines.splitlines())}
            for lines in (
                (SCHEMA_4 / f"{kind}.jsonl").read_text(encoding="utf-8"),
                team.api.get(f"/exports/{kind}-jsonl").text,
            )
        )
        assert exported.keys() == released.keys()
        for key, row in released.items():
            state = "state" if kind == "golden" else "golden_state"
            if row["answer" if kind == "golden" else "golden_answer"] in SUPERSEDED:
                row[state] = "retired"
            assert {name: exported[key][name] for name in row} == row


@pytest.mark.parametrize("backup", [VERSION_1])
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


@pytest.mark.parametrize("backup", [SCHEMA_4 / "backup.db.gz"])
def test_a_decision_made_before_the_upgrade_can_be_undone(stored, monkeypatch):
    monkeypatch.setattr(undo, "KEPT_FOR", timedelta(days=36_500))
    admin = PageClient(stored.app, "/p/acme/support")
    admin.log_in("admin@example.com", PASSWORD)
    assert admin.post("inbox/undo").status_code == 200
    assert stored.stats()["dismissed_count"] == 0


def test_the_upgrade_finds_an_example_that_a_flipped_vote_has_left(tmp_path):
    file = unpack(SCHEMA_4 / "backup.db.gz", tmp_path / "goldloop.db")
    with closing(sqlite3.connect(file)) as released, released:
        flip = "feedback_type = 'positive', status = 'pending', golden_example_id = NULL"
        released.execute(f"UPDATE feedback SET {flip} WHERE message_id IS NULL")
    team = StoredTeam(create_app(Settings(data_dir=tmp_path, database_url=None)))
    ok(team.api.delete("/end-users/u2"), 204)
    assert [e["question"] for e in team.examples(flagged=True)] == ["Where is Zebulon's parcel?"]
    databases.disconnect(team.app)


@pytest.mark.parametrize("backup", [SCHEMA_4 / "backup.db.gz"])
def test_the_upgrade_leaves_one_answer_for_a_question_and_finds_follow_ups(stored):
    examples = {each["answer"]: each for each in stored.examples()}
    winner = examples["Refunds take 90 days."]["id"]
    assert {examples[answer]["superseded_by"] for answer in SUPERSEDED} == {winner}
    leaning = [each["question"] for each in examples.values() if each["needs_context"]]
    assert leaning == ["Can you summarize that article?"]
    # The stored keys are those that new examples get.
    newest = stored.add_example("when do I get my money back", "At once.")
    assert winner in newest["warnings"][0]


def test_the_upgrade_leaves_a_loser_its_other_phrasings(tmp_path):
    file = unpack(SCHEMA_4 / "backup.db.gz", tmp_path / "goldloop.db")
    with closing(sqlite3.connect(file)) as released, released:
        released.execute(
            "UPDATE golden_examples SET updated_at = '2100-01-01 00:00:00.000000' "
            "WHERE answer = 'Refunds take 60 days.'"
        )
    team = StoredTeam(create_app(Settings(data_dir=tmp_path, database_url=None)))
    served = {e["answer"]: (e["question"], e["phrasings"]) for e in team.examples(state="active")}
    assert served["Refunds take 60 days."] == ("How long do refunds take?", [])
    assert served["Refunds take 90 days."] == ("When do I get my money back?", [])
    databases.disconnect(team.app)
