import sqlite3
from contextlib import closing
from datetime import timedelta

import sqlalchemy as sa

from app.factory import create_app
from app.jobs.checks import ask_saved_bots, start_scheduled_checks
from app.models.base import db, utc_now
from app.models.checks import SavedBot
from app.services.checks import snapshots
from tests.support import databases
from tests.support.checks import (
    RIGHT,
    WRONG,
    Http,
    add_examples,
    bot_page,
    corrected,
    latest,
    save_bot,
)
from tests.support.leases import RUN_OUT
from tests.support.team import Team, ok
from tests.support.traces import tables_with
from tests.support.waiting import eventually

KEY = "bot-secret-4711"


def run_now(team, admin, **form):
    assert admin.post(f"{bot_page(admin)}/run", **form).status_code == 200
    with team.app.app_context():
        ask_saved_bots()
    return latest(team)


def come_due(team):
    with team.operating():
        db.session.execute(sa.update(SavedBot).values(next_run_at=utc_now()))
    for _ in range(2):
        with team.app.app_context():
            start_scheduled_checks()
    return ok(team.api.get("/checks"))["items"]


def test_a_saved_bot_is_asked_and_another_model_can_be_tried(team, admin, bot):
    add_examples(team, 6)
    save_bot(admin, bot.url, model="today", key=KEY, concurrency=2)
    first = run_now(team, admin)
    assert (first["name"], first["model"], first["passed"]) == ("Staging", "today", 6)
    bot.answer = lambda _: WRONG
    assert run_now(team, admin, model="next")["regressions"] == 6
    assert [body["model"] for *_, body in bot.requests] == ["today"] * 6 + ["next"] * 6
    assert bot.requests[0][1]["X-Goldloop-Check"] == first["id"]
    assert bot.most_at_once <= 2


def test_a_private_address_is_refused_by_default(team, admin, bot, configure):
    configure(allow_private_addresses=False)
    corrected(team)
    assert save_bot(admin, bot.url, timeout=1).response.headers["HX-Redirect"] == bot_page(admin)
    assert "private address" in admin.get(bot_page(admin)).text_of(".notice")
    assert "private address" in run_now(team, admin)["cases"][0]["reason"]
    assert bot.requests == []


def test_the_key_goes_to_its_own_server_and_nowhere_else(app, team, admin, bot, caplog):
    first, _ = add_examples(team, 2)
    save_bot(admin, bot.url, key=KEY)
    page = bot_page(admin)
    assert save_bot(admin, f"{bot.url}/new", page, name="Renamed").status_code == 200
    bot.answer = lambda q: Http(401, f"Not {KEY}") if q == first else f"My key is {KEY}"
    run = run_now(team, admin)
    assert bot.requests[0][1]["Authorization"] == f"Bearer {KEY}"
    assert tables_with(app, KEY) == set()
    for path in ("checks", page, f"checks/runs/{run['id']}", "settings/audit-log"):
        assert KEY not in admin.get(path).response.text
    assert KEY not in caplog.text

    moved = save_bot(admin, "https://elsewhere.example/v1", page)
    assert (moved.status_code, "enter the key again" in moved.response.text) == (400, True)
    save_bot(admin, bot.url, page, drop_key="y")
    run_now(team, admin)
    assert "Authorization" not in bot.requests[-1][1]


def test_a_new_secret_key_asks_for_the_key_again(team, admin, bot, configure):
    corrected(team)
    save_bot(admin, bot.url, key=KEY)
    configure(secret_key="another secret key, of more than enough length")
    [case] = run_now(team, admin)["cases"]
    assert (case["verdict"], "Enter it again" in case["reason"]) == ("error", True)
    assert bot.requests == []
    save_bot(admin, bot.url, bot_page(admin), key=KEY)
    assert run_now(team, admin)["passed"] == 1


def test_a_renamed_bot_keeps_its_baseline(team, admin, bot):
    corrected(team)
    save_bot(admin, bot.url)
    run_now(team, admin)
    save_bot(admin, bot.url, bot_page(admin), name="Production")
    bot.answer = lambda _: WRONG
    assert run_now(team, admin)["regressions"] == 1


def test_bad_settings_are_refused_with_their_cause(admin, bot):
    save_bot(admin, bot.url)
    faults = {
        "Another bot has that name": {"name": "Staging"},
        "Questions at once": {"concurrency": 0},
        "must be JSON": {"body": "{question}", "answer_path": "a"},
        "a header cannot hold": {"key": "two\nlines"},
        "X-Api-Key": {"key_header": "Two words"},
    }
    for cause, fields in faults.items():
        assert cause in save_bot(admin, bot.url, **{"name": "New"} | fields).response.text
    assert admin.get("checks").texts("[aria-label=Bots] h2") == ["Staging"]


def test_a_schedule_starts_one_run_at_a_time(team, admin, bot):
    corrected(team)
    save_bot(admin, bot.url, every_hours=24)
    with team.app.app_context():
        start_scheduled_checks()
    assert ok(team.api.get("/checks"))["total"] == 0
    assert len(come_due(team)) == len(come_due(team)) == 1
    assert admin.post(f"{bot_page(admin)}/run").status_code == 409
    with team.app.app_context():
        ask_saved_bots()
        assert db.session.scalar(sa.select(SavedBot.next_run_at)) > utc_now() + timedelta(hours=23)
    assert [run["state"] for run in come_due(team)] == ["running", "finished"]


def test_a_schedule_that_cannot_start_says_why(team, admin, bot, monkeypatch):
    monkeypatch.setattr(snapshots, "MAX_CASES", 1)
    add_examples(team, 2)
    save_bot(admin, bot.url, every_hours=1)
    assert come_due(team) == []
    assert "Set a limit" in admin.get("checks").text_of(".hint")


def test_deleting_a_bot_cancels_its_run_and_keeps_it(team, admin, bot):
    corrected(team)
    save_bot(admin, bot.url)
    admin.post(f"{bot_page(admin)}/run")
    admin.post(f"{bot_page(admin)}/delete")
    with team.app.app_context():
        ask_saved_bots()
    assert (latest(team)["ending"], bot.requests) == ("cancelled", [])


def test_a_backup_holds_bots_and_runs(team, admin, bot, goldloop, tmp_path):
    corrected(team)
    save_bot(admin, bot.url)
    run_now(team, admin)
    assert goldloop("backup", tmp_path / "backup.db").status == 0
    with closing(sqlite3.connect(tmp_path / "backup.db")) as backup:
        query = "SELECT name, answer, verdict FROM check_bots, check_cases, check_quoted_messages"
        assert backup.execute(query).fetchall() == [("Staging", RIGHT, "pass")]


def test_a_killed_worker_resumes_without_asking_twice(installation, bot):
    with installation.opened() as core:
        app = create_app(core.config["GOLDLOOP"])
        team = Team(app, "acme/support")
        questions, admin = add_examples(team, 6), team.login("admin")
        save_bot(admin, bot.url, concurrency=1)
        bot.answer = lambda question: bot.hang() if question == questions[2] else RIGHT
        admin.post(f"{bot_page(admin)}/run")
        worker = installation.start("worker", GOLDLOOP_ALLOW_PRIVATE_ADDRESSES="true")
        eventually(lambda: len(bot.questions) == 3)
        worker.kill()
        # This stands for the seconds that the dead worker's lease has left.
        installation.sql(RUN_OUT)
        installation.start("worker", GOLDLOOP_ALLOW_PRIVATE_ADDRESSES="true")
        eventually(lambda: latest(team)["state"] == "finished")
        run = latest(team)
        databases.disconnect(app)
    assert bot.questions == questions
    assert (run["passed"], run["errors"]) == (5, 1)
    assert "worker stopped" in run["cases"][2]["reason"]
