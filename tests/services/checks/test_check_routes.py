from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.jobs.checks import delete_surplus_runs, tend_checks
from app.models.base import db, utc_now
from app.models.checks import CheckRun
from app.services.checks import runs, snapshots
from tests.support.checks import (
    RIGHT,
    WRONG,
    add_examples,
    checked,
    corrected,
    judge,
    read,
    send,
    start,
    verdicts,
)
from tests.support.hooks import add_webhook, delivered
from tests.support.team import QUESTION, ok
from tests.support.web_server import WebServer


def questions(run):
    return [case["question"] for case in run["cases"]]


def test_each_active_approved_example_is_one_case(team, other_team):
    other_team.add_example("Whose is this?")
    team.switch(auto_approve_positive=True)
    team.rated("positive", "liked", question="Is an auto example asked?")
    retired = team.add_example("Is a retired one asked?")["id"]
    ok(team.api.patch(f"/golden-examples/{retired}", json={"state": "retired"}))
    team.add_example(answer="Superseded.")
    example = team.add_example(phrasings=["When is my money back?", "Refund time?"])
    team.add_example("Do you ship abroad?")

    run = start(team)
    assert (run["name"], run["state"]) == ("default", "running")
    assert questions(run) == [QUESTION, "Do you ship abroad?"]
    assert run["cases"][0]["example_id"] == example["id"]
    assert questions(start(team, limit=1)) == ["Do you ship abroad?"]
    assert questions(start(team, phrasings=1))[:2] == [QUESTION, "When is my money back?"]


def test_an_agent_is_asked_only_what_it_would_be_given(team):
    team.add_example(answer="General.")
    team.add_example(QUESTION.upper(), "Own.", agent_id="shop")
    team.add_example("Do you ship abroad?", "Yes.")
    team.add_example("Where is my payslip?", "Online.", agent_id="staff")
    assert [c["approved_answer"] for c in start(team, agent_id="shop")["cases"]] == ["Own.", "Yes."]
    assert start(team)["total"] == 4


def test_too_many_cases_are_refused_and_leave_no_run(team, monkeypatch):
    monkeypatch.setattr(snapshots, "MAX_CASES", 2)
    add_examples(team, 3)
    assert "Set a limit" in ok(team.api.post("/checks"), 400)["detail"]
    assert ok(team.api.get("/checks"))["total"] == 0


def test_answers_may_come_in_parts_and_again(team):
    add_examples(team, 2)
    run = start(team)
    for _ in range(2):
        assert ok(send(team, run, RIGHT))["state"] == "running"
    assert verdicts(read(team, run)) == [("pass", "rule"), (None, None)]
    for _ in range(2):
        done = ok(send(team, run, RIGHT, {"error": "Timed out"}))
        assert (done["state"], done["passed"], done["errors"]) == ("finished", 1, 1)
    assert read(team, run)["cases"][1]["reason"] == "Timed out"
    assert "another answer" in ok(send(team, run, WRONG), 409)["detail"]


@pytest.mark.parametrize(
    "bad", [{}, {"answer": "A", "error": "E"}, {"answer": "A", "case_id": "x"}]
)
def test_one_bad_answer_refuses_its_whole_batch(team, bad):
    add_examples(team, 2)
    run = start(team)
    assert ok(send(team, run, RIGHT, bad), 400)["detail"].startswith("answers.1")
    assert read(team, run)["answered"] == 0


def test_later_edits_and_deletions_do_not_change_a_run(team):
    example = corrected(team)
    run = start(team)
    ok(team.api.patch(f"/golden-examples/{example}", json={"answer": WRONG, "question": "Else?"}))
    ok(send(team, run, RIGHT))
    before = read(team, run)
    assert (before["passed"], questions(before)) == (1, [QUESTION])
    ok(team.api.delete(f"/golden-examples/{example}"), 204)
    assert read(team, run) == before


def test_regressions_count_against_the_last_complete_run_of_the_name(team):
    add_examples(team, 3)
    first = checked(team, RIGHT, WRONG, RIGHT, name="main")
    assert checked(team, WRONG, WRONG, WRONG, name="other")["regressions"] == 0
    ok(team.api.post(f"/checks/{start(team, name='main')['id']}/cancel"))
    second = checked(team, WRONG, WRONG, {"error": "Down"}, name="main")
    assert (second["failed"], second["regressions"], second["baseline_id"]) == (2, 1, first["id"])
    assert [case["regression"] for case in second["cases"]] == [True, False, False]
    assert checked(team, WRONG, WRONG, RIGHT, name="main")["regressions"] == 0
    listed = ok(team.api.get("/checks?name=main&limit=2"))
    assert (listed["total"], [run["regressions"] for run in listed["items"]]) == (4, [0, 1])


@pytest.mark.parametrize("undecided", [{"error": "Down"}, "About a month."])
def test_a_run_with_no_clear_verdict_hides_no_regression(team, undecided):
    corrected(team)
    for answer in (RIGHT, undecided, undecided):
        checked(team, answer)
    assert [checked(team, WRONG)["regressions"] for _ in range(2)] == [1, 0]


def test_a_persons_verdict_reaches_past_a_run_of_errors(team):
    corrected(team)
    first, _, third = (checked(team, each) for each in ("A month.", {"error": "Down"}, WRONG))
    ok(judge(team, first, "pass"))
    assert read(team, third)["regressions"] == 1


def test_a_run_that_finishes_meanwhile_becomes_the_baseline(team):
    corrected(team)
    first, second = start(team), start(team)
    send(team, first, RIGHT)
    assert ok(send(team, second, WRONG))["regressions"] == 1


def test_a_persons_verdict_on_the_baseline_counts(team):
    corrected(team)
    first = checked(team, "About a month.")
    second = checked(team, WRONG)
    assert second["regressions"] == 0
    ok(judge(team, first, "pass"))
    assert read(team, second)["regressions"] == 1


def test_a_run_with_no_cases_says_so(team):
    run = start(team)
    assert (run["state"], run["ending"], run["passed"], run["cases"]) == (
        "finished",
        "empty",
        0,
        [],
    )


def test_cancelling_keeps_the_verdicts_and_takes_no_more_answers(team):
    add_examples(team, 2)
    run = start(team)
    send(team, run, RIGHT)
    ended = ok(team.api.post(f"/checks/{run['id']}/cancel"))
    assert (ended["ending"], ended["passed"], ended["errors"]) == ("cancelled", 1, 1)
    assert ok(send(team, run, RIGHT, RIGHT), 409)["detail"] == "The run was cancelled"


@pytest.mark.parametrize("by_the_worker", [True, False])
def test_an_abandoned_run_ends_by_itself(app, team, by_the_worker):
    corrected(team)
    old = start(team)
    with team.operating():
        db.session.execute(sa.update(CheckRun).values(active_at=utc_now() - timedelta(minutes=31)))
    fresh = start(team)
    if by_the_worker:
        with app.app_context():
            tend_checks()
            assert db.session.scalar(sa.select(sa.func.count(CheckRun.finished_at))) == 1
    ended = read(team, old)
    assert (ended["state"], ended["ending"], ended["errors"]) == ("finished", "abandoned", 1)
    assert read(team, fresh)["state"] == "running"


def test_old_runs_go_but_the_baseline_stays(app, team, monkeypatch):
    monkeypatch.setattr(runs, "KEPT_PER_NAME", 1)
    corrected(team)
    other, _, baseline = checked(team, RIGHT, name="x"), checked(team, RIGHT), checked(team, RIGHT)
    newest = ok(team.api.post(f"/checks/{start(team)['id']}/cancel"))
    with app.app_context():
        delete_surplus_runs()
    kept = [run["id"] for run in ok(team.api.get("/checks"))["items"]]
    assert kept == [newest["id"], baseline["id"], other["id"]]


def test_a_webhook_hears_of_regressions_only(team, configure):
    configure(allow_private_addresses=True, public_url="https://goldloop.example.com")
    example = corrected(team)
    with WebServer() as receiver:
        for format in ("json", "slack"):
            add_webhook(team, receiver.url, format=format)
        add_webhook(team, receiver.url, agent_id="another")
        checked(team, RIGHT, agent_id="shop")
        assert delivered(team, receiver) == []
        run = checked(team, WRONG, agent_id="shop")
        event, message = sorted(delivered(team, receiver), key=lambda body: "blocks" in body)
    data = event["data"]
    assert (event["type"], data["id"], data["regressions"]) == ("check.regressed", run["id"], 1)
    assert data["example_ids"] == [example]
    assert message["text"] == "A check found regressions (1) in acme/support"
    path = data["url"].removeprefix("https://goldloop.example.com")
    assert team.login("viewer").get(path).text_of("h1") == "default"


def test_another_project_cannot_reach_a_run(team, other_team):
    corrected(team)
    run = checked(team, "About a month.")
    ok(other_team.api.get(f"/checks/{run['id']}"), 404)
    ok(send(other_team, run, RIGHT), 404)
    ok(judge(other_team, run, "pass"), 404)
    ok(judge(other_team, run | {"id": start(other_team)["id"]}, "pass"), 404)
    assert ok(other_team.api.get("/checks"))["total"] == 1
