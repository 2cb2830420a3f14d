"""What the migrations put right in data that a release stored."""

import sqlite3
from contextlib import closing

import pytest

from app.config import Settings
from app.factory import create_app
from tests.releases.stored import SCHEMA_4, SUPERSEDED, StoredTeam, unpack
from tests.support import databases
from tests.support.team import ok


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
