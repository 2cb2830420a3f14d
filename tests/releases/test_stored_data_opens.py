"""What a release stored or exported opens whole, and works as it did."""

import json
from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.models.base import db
from app.models.golden import GoldenExample, Revision
from app.services.golden import revisions
from app.services.review import undo
from tests.releases.stored import SCHEMA_4, SCHEMA_22, SUPERSEDED, VERSION_1, unpack
from tests.support import checks
from tests.support.contracts import SIGNALS
from tests.support.matching import group
from tests.support.sending import Sender, chat_as_one_trace, span, three_spans
from tests.support.team import ok
from tests.support.topics import counts

BACKUP_4, BACKUP_22 = SCHEMA_4 / "backup.db.gz", SCHEMA_22 / "backup.db.gz"
# These tables' rows are in another table now: a query for them as released, and one for today.
MOVED = {
    "embedding_models": (
        "SELECT name, reference FROM embedding_models",
        "SELECT model, vector FROM embeddings WHERE project_id IS NULL",
    ),
    "question_vectors": (
        "SELECT example_id, phrasing_id, vector FROM question_vectors",
        "SELECT example_id, phrasing_id, vector FROM embeddings WHERE example_id > 0",
    ),
    "message_vectors": (
        "SELECT message_id, model, question_key, words, vector FROM message_vectors",
        "SELECT message_id, model, question_key, words, vector FROM embeddings "
        "WHERE message_id > 0",
    ),
    "passages": (
        'SELECT document_id, start, "end", vector FROM passages',
        'SELECT document_id, start, "end", vector FROM embeddings WHERE document_id > 0',
    ),
}
# These are kinds of `model_requests` now.
REQUESTS = {"rewordings": "rewording", "source_edits": "source_edit"}
# Counts, copies and queues that were made from other tables. The tests below read what they told.
DERIVED = (
    *("count_", "counted_answers", "answer_tags", "topic_votes", "grouped_votes"),
    *("uncounted_answers", "ungrouped_answers", "unindexed_messages"),
)
DROPPED = {
    # These held a worker's lease.
    "check_runs": {"leased_until"},
    "check_cases": {"judging_until"},
    "suggestions": {"heartbeat_at"},
    "imports": {"worker_seen_at"},
    "webhooks": {"busy_until"},
    "open_webui_connections": {"claim"},
    "rewordings": {"id", "claimed"},
    "source_edits": {"id", "claimed"},
    # These told which rows awaited a vector, which is now seen from the vectors.
    "golden_examples": {"embedded_with", "embedding_failed_at"},
    "documents": {"index_failed_at", "index_error"},
    # These are rows of their own now, which the tests of carrying on read.
    "traces": {"parts", "answer_ids"},
}

each_schema = pytest.mark.parametrize("backup", [BACKUP_4, BACKUP_22], ids=["0004", "0022"])
schema_22 = pytest.mark.parametrize("backup", [BACKUP_22], ids=["0022"])


def released_columns(connection):
    """Without the word indexes, whose form depends on the database."""
    inspector = sa.inspect(connection)
    return {
        table: [
            each["name"]
            for each in inspector.get_columns(table)
            if each["name"] not in DROPPED.get(table, ())
        ]
        for table in inspector.get_table_names()
        if not table.startswith(("words_", "alembic_", *DERIVED))
    }


def rows_of(connection, table_name, column_names):
    table = db.metadata.tables[table_name]
    query = sa.select(*(table.c[name] for name in column_names))
    return [dict(row) for row in connection.execute(query.order_by(*table.primary_key)).mappings()]


def with_one_answer_for_each_question(example):
    if example["answer"] in SUPERSEDED:
        return example | {"state": "retired", "version": example["version"] + 1}
    return example


def with_lists_of_votes(step):
    for change in step["votes"]:
        if "id" in change:
            change["ids"] = [change.pop("id")]
            change["before"]["cause"] = change["after"]["cause"] = None
    return step


def with_a_folder(options):
    return options and {"folder": None} | options


def without(names, content):
    return {name: value for name, value in content.items() if name not in names}


@pytest.fixture
def before(backup, tmp_path):
    """A connection to the backup as it was released."""
    released = sa.create_engine(f"sqlite:///{unpack(backup, tmp_path / 'released.db')}")
    with released.connect() as connection:
        yield connection
    released.dispose()


def rows_found(connection, query):
    return {tuple(row) for row in connection.exec_driver_sql(query)}


@pytest.mark.parametrize(
    ("backup", "grouped"),
    [(BACKUP_4, "topic FROM grouped_votes"), (BACKUP_22, "topic_id FROM topic_votes")],
    ids=["0004", "0022"],
)
def test_a_schema_keeps_each_votes_topic(stored, before, grouped):
    joined = "SELECT f.id, topic_id FROM feedback AS f JOIN topic_answers USING (message_id)"
    with stored.app.app_context(), db.engine.connect() as after:
        kept = rows_found(after, joined)
    assert set() < rows_found(before, f"SELECT feedback_id, {grouped}") <= kept


@schema_22
def test_a_schema_keeps_the_rows_that_moved_to_another_table(stored, before):
    with stored.app.app_context(), db.engine.connect() as after:
        for table, (as_released, today) in MOVED.items():
            assert rows_found(before, as_released) == rows_found(after, today), table

        # A restore into PostgreSQL drops the model's drafts.
        for table, kind in REQUESTS.items() if after.dialect.name == "sqlite" else ():
            names = ", ".join(f'"{name}"' for name in released_columns(before)[table])
            kept = rows_found(after, f"SELECT {names} FROM model_requests WHERE kind = '{kind}'")
            assert set() != rows_found(before, f"SELECT {names} FROM {table}") == kept


@each_schema
def test_a_schema_keeps_every_value_of_every_table(stored, backup, before):
    with stored.app.app_context(), db.engine.connect() as after:
        for table, columns in released_columns(before).items():
            if table in MOVED or table in REQUESTS:
                continue
            expected = rows_of(before, table, columns)
            assert expected, f"{table} has no row to check"
            found = rows_of(after, table, columns)
            if table == "undo_steps":
                expected = list(map(with_lists_of_votes, expected))
            elif table == "imports":
                expected = [row | {"options": with_a_folder(row["options"])} for row in expected]
            if (backup, table) == (BACKUP_4, "golden_examples"):
                expected = list(map(with_one_answer_for_each_question, expected))
            elif table == "golden_revisions":
                later = found[0]["content"].keys() - expected[0]["content"].keys()
                found = [row | {"content": without(later, row["content"])} for row in found]
                found = [
                    row
                    for row in found
                    if row["content"]["answer"] not in SUPERSEDED or row in expected
                ]
            assert found == expected, table


@pytest.mark.parametrize(
    ("backup", "days"), [(BACKUP_4, 90), (BACKUP_22, 30)], ids=["0004", "0022"]
)
def test_a_schema_is_searched_matched_and_reviewed_as_before(stored, days):
    votes = {vote["message_id"]: vote for vote in stored.listed()}
    assert stored.listed(search="退款") == [votes["liked"]]
    asked = {"question": "when do i get my money back"}
    best = ok(stored.api.post("/golden-examples/match", json=asked))["matches"][0]
    assert (best["answer"], best["confidence"]) == (f"Refunds take {days} days.", "exact")
    found = ok(stored.api.post("/documents/search", json={"query": "holidays"}))["results"]
    assert "1 January" in found[0]["passage"]

    admin = stored.admin()
    waiting = votes["pending"]["id"]
    assert "A half-written draft" in admin.get(f"inbox?item={waiting}").text_of("main")
    stored.resolve(waiting, "At ten.")
    assert stored.vote("negative", message="liked")["status"] == "pending"


@schema_22
def test_schema_22_shows_its_topics_checks_and_sources(stored):
    admin = stored.admin()
    assert admin.get("topics").texts(".listing-title")[0] == "Refund times"
    assert counts(stored)[0] == ("Refund times", 4, 1, 3)
    stored.rated(id="new", question="How long do refunds take?")
    group(stored)
    assert counts(stored)[0] == ("Refund times", 5, 1, 4)

    assert "Staging" in admin.get("checks").text_of("[aria-label=Bots]")
    run = checks.latest(stored)
    assert checks.verdicts(run) == [
        ("fail", "rule"),
        ("pass", "rule"),
        ("pass", "rule"),
        ("fail", "person"),
    ]
    assert "Refunds take 14 days." in admin.get(f"checks/runs/{run['id']}").text_of("main")

    marked = admin.get("stats/sources", show="marked")
    assert marked.texts("#sources .badge.pending") == ["Needs fixing: reviewer@example.com"]
    source = admin.get(marked.attribute("#sources .name", "href"))
    assert source.texts("#corrections li p") == ["Refunds take 30 days."]


@schema_22
def test_the_traces_and_scores_of_schema_22_carry_on(stored):
    sender = Sender(stored)
    sender.spans(three_spans("e1" * 16, ids=("e2" * 8, "e3" * 8, "e4" * 8)))
    sender.spans([span("c1" * 8, {}, trace="c1" * 16)])
    ok(sender.http.delete("/api/public/scores/dislike"), 204)
    votes = {vote["message_id"]: vote for vote in stored.listed()}
    assert votes["e1" * 16]["reason"] == "Wrong size"
    assert votes["chat:2"]["original_response"] == "Answer 1."
    assert "ab" * 16 not in votes
    assert ok(stored.api.get(f"/messages/{'c1' * 16}"))["answer"] == "Yes, on Fridays."


@schema_22
def test_a_chat_of_schema_22_goes_on_and_its_answers_keep_their_ids(stored):
    sender = Sender(stored)
    before = [each for each in sender.answers() if each["trace_id"] == "chat"]
    sender.events(*list(chat_as_one_trace(4))[-1])
    *earlier, new = (each for each in sender.answers() if each["trace_id"] == "chat")
    assert [each["id"] for each in earlier] == ["chat", "chat:2", "chat:3"]
    assert (earlier, new["id"], new["answer"]) == (before, "g3", "Answer 3.")


@schema_22
def test_a_single_star_of_schema_22_stops_being_a_like_at_the_next_higher_rating(stored):
    Sender(stored).score(5, id="new", traceId="f4" * 16, name="user-rating")
    votes = {
        vote["message_id"]: (vote["feedback_type"], vote["status"]) for vote in stored.listed()
    }
    assert votes["f1" * 16] == ("negative", "pending")


@pytest.mark.parametrize("file_type", ["csv", "jsonl"])
@pytest.mark.parametrize("folder", [SCHEMA_4, SCHEMA_22], ids=["0004", "0022"])
def test_the_exports_of_a_schema_import_whole(team, goldloop, folder, file_type):
    for kind in ("feedback", "golden"):
        file = folder / f"{kind}.{file_type}"
        assert (
            goldloop("import", kind, file, "--project", team.path, "--json").json["skipped"] == []
        )
    for kind in ("feedback", "golden"):
        released, exported = (
            {row["id"]: row for row in map(json.loads, lines.splitlines())}
            for lines in (
                (folder / f"{kind}.jsonl").read_text(encoding="utf-8"),
                team.api.get(f"/exports/{kind}-jsonl").text,
            )
        )
        assert exported.keys() == released.keys()
        for key, row in released.items():
            state = "state" if kind == "golden" else "golden_state"
            if (
                folder == SCHEMA_4
                and row["answer" if kind == "golden" else "golden_answer"] in SUPERSEDED
            ):
                row[state] = "retired"
            if kind == "golden" and row["approval"] == "auto":
                # An import does not take a file's word for what outranks an auto example.
                row.pop("superseded_by", None)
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

    admin = stored.admin()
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
    stats = stored.stats()
    assert (stats["total_feedback"], stats["reviewed_count"]) == (5, 2)
    assert stats["golden_examples_count"] == 4


@each_schema
def test_a_decision_made_before_the_upgrade_can_be_undone(stored, monkeypatch):
    monkeypatch.setattr(undo, "KEPT_FOR", timedelta(days=36_500))
    assert stored.admin().post("inbox/undo").status_code == 200
    assert stored.stats()["dismissed_count"] == 0


@each_schema
def test_every_version_written_before_the_upgrade_can_be_restored(stored):
    with stored.operating() as operator:
        kept = db.session.scalars(sa.select(Revision)).all()
        assert kept
        for revision in kept:
            example = db.session.get_one(GoldenExample, revision.example_id)
            revisions.revert(operator, example, revision.version)
            assert example.answer == revision.content["answer"]
