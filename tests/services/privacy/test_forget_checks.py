from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.jobs.privacy import apply_retention
from app.models.base import db, utc_now
from app.models.chats import Message
from app.models.checks import CheckRun
from tests.support.checks import RIGHT, checked, judge, read, send, start
from tests.support.team import ok
from tests.support.traces import tables_with

WORD = "zanzibar"


def expire(team, model):
    with team.operating() as operator:
        operator.project.retention_days = 30
        db.session.execute(sa.update(model).values(created_at=utc_now() - timedelta(days=31)))
    with team.app.app_context():
        apply_retention()


def erase(team):
    ok(team.api.delete("/end-users/u1"), 204)


@pytest.fixture
def example(team):
    vote = team.rated(question=f"I am {WORD}. Refund?", answer=f"No, {WORD}.", user_id="u1")
    made = team.resolve(vote, RIGHT)["golden_example_id"]
    team.add_example("Do you ship abroad?", "Yes.")
    return f"/golden-examples/{made}"


@pytest.mark.parametrize("forget", [erase, lambda team: expire(team, Message)])
@pytest.mark.parametrize("deleted", [False, True])
def test_a_users_text_leaves_every_run_and_the_verdicts_stay(app, team, example, forget, deleted):
    done, running = checked(team, f"Dear {WORD}", "Yes."), start(team)
    ok(judge(team, done, "fail"))
    ok(team.api.patch(example, json={"question": "When is a refund due?"}))
    if deleted:
        ok(team.api.delete(example), 204)
    assert "check_cases" in tables_with(app, WORD)
    forget(team)
    ended = ok(send(team, running, f"Late, {WORD}", "Yes."))
    assert (ended["state"], ended["errors"], ended["passed"]) == ("finished", 1, 1)
    assert not {table for table in tables_with(app, WORD) if table.startswith("check")}
    kept = [(case["verdict"], case["answer"]) for case in read(team, done)["cases"]]
    assert kept == [("fail", None), ("pass", "Yes.")]
    assert team.login("viewer").get(f"checks/runs/{done['id']}").text_of(".look h2") == "Erased"


def test_erasure_reaches_a_deleted_example_that_quoted_a_voter(app, team):
    vote = team.rated(reason=f"I am {WORD}")
    made = team.resolve(vote, f"Sorry, {WORD}.")["golden_example_id"]
    checked(team, "Sorry.")
    ok(team.api.delete(f"/golden-examples/{made}"), 204)
    erase(team)
    assert tables_with(app, WORD) == set()


def test_retention_deletes_old_runs_of_its_own_project(team, other_team, example):
    checked(team, RIGHT, "Yes.")
    start(other_team)
    expire(team, CheckRun)
    assert [ok(each.api.get("/checks"))["total"] for each in (team, other_team)] == [0, 1]
