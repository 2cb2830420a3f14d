import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support import browsers
from tests.support.checks import RIGHT, WRONG, Http, add_examples, corrected, latest
from tests.support.processes import free_port
from tests.support.scripted_model import Say
from tests.support.team import QUESTION, ok
from tests.support.waiting import eventually

BOT_KEY = "bot-secret-4711"
MANUAL = Path(__file__).parents[3] / "docs/reviewing/checks.md"


@pytest.fixture
def server(app, team, monkeypatch):
    monkeypatch.setenv("GOLDLOOP_API_KEY", team.key_with("feedback.review", "feedback.view"))
    monkeypatch.setenv("GOLDLOOP_BOT_KEY", BOT_KEY)
    with browsers.serving(app) as url:
        yield url


@pytest.fixture
def check(goldloop, server, bot):
    return lambda *options: goldloop("check", "--server", server, "--bot", bot.url, *options)


def reasons(team):
    return [case["reason"] for case in latest(team)["cases"]]


def test_a_good_bot_passes_and_the_stats_stay_as_they_were(team, bot, check):
    corrected(team)
    before = team.stats(), team.examples()
    ran = check("--model", "next", "--name", "main", "--json")
    assert (ran.json["name"], ran.json["passed"]) == ("main", 1)
    assert ran.json == latest(team)
    assert "Asked 1 of 1" in ran.err
    ((path, headers, body),) = bot.requests
    assert path == "/v1/chat/completions"
    assert (headers["Authorization"], body["model"]) == (f"Bearer {BOT_KEY}", "next")
    assert headers["X-Goldloop-Check"] == ran.json["id"]
    assert body["messages"] == [{"role": "user", "content": QUESTION}]
    assert (team.stats(), team.examples()) == before


def test_the_report_and_the_xml_put_regressions_first(team, bot, check, tmp_path):
    failing, regressing, vague, _ = add_examples(team, 4)
    bot.answer = lambda question: WRONG if question == failing else RIGHT
    assert check().status == 1
    script = {failing: WRONG, regressing: f"{WRONG}\x1b[2J\x0b<b>]]>", vague: "Soon."}
    bot.answer = lambda question: script.get(question, RIGHT)
    ran = check("--junit", tmp_path / "out" / "checks.xml")
    assert ran.status == 1
    assert ran.out.startswith(f"Regressions (1)\n  - {regressing}\n")
    assert "default: 1 passed, 2 failed (1 regression), 1 unsure, 0 errors" in ran.out
    assert "\x1b" not in ran.out
    suite = ElementTree.parse(tmp_path / "out" / "checks.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors", "skipped")] == list("4201")
    assert suite[0].get("name") == regressing
    assert suite[0].find("failure").get("message") == "regression: It must not include “14 days”"


@pytest.mark.parametrize(
    ("before", "now", "options", "status"),
    [
        (RIGHT, "Soon.", [], 0),
        (RIGHT, "Soon.", ["--fail-on-unsure"], 1),
        (WRONG, WRONG, ["--only-regressions"], 0),
        (RIGHT, WRONG, ["--only-regressions"], 1),
        (RIGHT, Http(400), ["--only-regressions"], 1),
    ],
)
def test_the_status_and_the_xml_agree(team, bot, check, tmp_path, before, now, options, status):
    corrected(team)
    for answer in (before, now):
        bot.answer = lambda _, answer=answer: answer
        ran = check(*options, "--junit", tmp_path / "checks.xml")
    suite = ElementTree.parse(tmp_path / "checks.xml").find("testsuite")
    assert ran.status == status == int(suite.get("failures")) + int(suite.get("errors"))


def test_a_run_with_no_cases_does_not_pass(check, tmp_path):
    ran = check("--junit", tmp_path / "checks.xml")
    assert ran.status == 2
    assert "no active, human-approved example" in ran.err
    assert ElementTree.parse(tmp_path / "checks.xml").find("testsuite").get("errors") == "1"


def test_what_keeps_it_from_running_is_named_before_any_run(team, bot, check, monkeypatch):
    corrected(team)
    faults = {
        ("--server", f"http://127.0.0.1:{free_port()}"): "Could not reach 127.0.0.1",
        ("--server", bot.url): "Check --server",
        ("--bot", "localhost"): "The address must look like",
        ("--body", "{", "--answer-path", "a"): "must be JSON",
        ("--body", '{"q": "?"}', "--answer-path", "a"): "must have",
        ("--body", '{"q": "{{question}}"}'): "needs the path",
        ("--name", " "): "name: must not be blank",
        ("--timeout", "nan"): "timeout",
        ("--junit", MANUAL / "checks.xml"): "checks.md",
    }
    for options, cause in faults.items():
        ran = check(*options)
        assert (ran.status, cause in ran.err) == (2, True), ran.err
    for key in ("", "wrong", team.key_with("feedback.review")):
        monkeypatch.setenv("GOLDLOOP_API_KEY", key)
        ran = check()
        assert (ran.status, "GOLDLOOP_API_KEY" in ran.err) == (2, True)
    assert (bot.requests, ok(team.api.get("/checks"))["total"]) == ([], 0)


def test_any_json_endpoint_can_be_described(team, bot, check):
    question = 'Is "this", \\ or {{id}}\nkept?'
    team.add_example(question, RIGHT)
    bot.answer = lambda _: Http(body=json.dumps({"data": [{"text": "No"}, {"text": RIGHT}]}))
    template = '{"inputs": [{"q": "Asked: {{ question }}"}], "chat": "{{id}}", "n": 1}'
    options = "--body", template, "--answer-path", "$.data[-1].text", "--key-header", "X-Api-Key"
    run = check(*options, "--json").json
    ((path, headers, body),) = bot.requests
    assert (path, headers["X-Api-Key"], headers["Authorization"]) == ("/v1", BOT_KEY, None)
    assert body == {"inputs": [{"q": f"Asked: {question}"}], "chat": run["cases"][0]["id"], "n": 1}
    assert run["passed"] == 1


def test_rubbish_and_slowness_are_errors_that_never_show_the_key(team, bot, check):
    replies = {
        "is not JSON: <html>": Http(body="<html>"),
        "streamed its reply": Http(body='data: {"choices": []}\n\ndata: [DONE]\n\n'),
        'content: {"error": "No model for [hidden]"}': Http(
            body=json.dumps({"error": f"No model for {BOT_KEY}"})
        ),
        "no text at choices.0": Http(body='{"choices": []}'),
        "no text at": Http(body='{"choices": [{"message": {"content": 7}}]}'),
        "was empty": "",
        "longer than": "x" * 200_001,
        "HTTP 302": Http(302, headers={"Location": bot.url}),
        "HTTP 401: Bad key [hidden]": Http(401, f"Bad key {BOT_KEY}"),
        "a wait of 3600 s": Http(429, headers={"Retry-After": "3600"}),
        "within 2 seconds": None,
    }
    script = dict(zip(add_examples(team, len(replies)), replies.values(), strict=True))
    bot.answer = lambda question: bot.hang() if script[question] is None else script[question]
    ran = check("--timeout", 2)
    assert (ran.status, latest(team)["errors"]) == (1, len(replies))
    for cause, reason in zip(replies, reasons(team), strict=True):
        assert cause in reason
    assert len(bot.requests) == len(replies)


def test_retry_after_holds_back_every_question(team, bot, check):
    add_examples(team, 2)
    asked_at = []

    def answer(_):
        asked_at.append(time.monotonic())
        busy = Http(429, headers={"Retry-After": "0" if len(asked_at) < 3 else "1"})
        return busy if len(asked_at) <= 3 else RIGHT

    bot.answer = answer
    assert check("--concurrency", 1).status == 1
    assert reasons(team) == ["The bot answered HTTP 429", "It is the approved answer"]
    assert asked_at[3] - asked_at[2] >= 1


def test_a_passing_fault_is_tried_again_after_the_wait_that_it_asks_for(team, bot, check):
    corrected(team)
    asked_at, replies = [], [Http(503, headers={"Retry-After": "1"}), RIGHT]
    bot.answer = lambda _: asked_at.append(time.monotonic()) or replies.pop(0)
    assert check().status == 0
    assert asked_at[1] - asked_at[0] >= 1


def test_a_bot_that_is_down_is_not_asked_everything(team, check):
    add_examples(team, 26)
    ran = check("--bot", f"http://127.0.0.1:{free_port()}", "--timeout", 0.4, "--concurrency", 2)
    assert (ran.status, latest(team)["errors"]) == (1, 26)
    assert reasons(team)[0].startswith("Could not reach")
    assert reasons(team)[-1].startswith("Not asked")
    assert "… and 16 more" in ran.out


def test_only_so_many_questions_are_open_at_once(team, bot, check):
    questions = add_examples(team, 9)

    def answer(_):
        eventually(lambda: bot.most_at_once >= 3)
        time.sleep(0.05)
        return RIGHT

    bot.answer = answer
    assert check("--concurrency", 3).status == 0
    assert (bot.most_at_once, sorted(bot.questions)) == (3, questions)


def test_it_waits_for_the_model(team, bot, check, model, worker):
    corrected(team)
    bot.answer = lambda _: "A fortnight."
    model.plays(Say('{"reason": "That is the old period.", "verdict": "fail"}'))
    ran = check()
    assert (ran.status, "That is the old period." in ran.out) == (1, True)


def test_it_gives_up_when_no_worker_judges(team, bot, check, model, tmp_path):
    corrected(team)
    bot.answer = lambda _: "A fortnight."
    ran = check("--judge-timeout", 0.1, "--junit", tmp_path / "checks.xml")
    assert ElementTree.parse(tmp_path / "checks.xml").find("testsuite").get("errors") == "1"
    assert (ran.status, "Is a job worker running?" in ran.err) == (2, True)
    assert latest(team)["ending"] == "cancelled"


def test_an_interrupted_command_cancels_its_run(team, bot, server):
    corrected(team)
    bot.answer = bot.hang
    command = [sys.executable, "-m", "app", "check", "--server", server, "--bot", bot.url]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        eventually(lambda: bot.requests)
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 130
    assert latest(team)["ending"] == "cancelled"


def test_the_manuals_ci_recipe_stops_a_bad_release(team, bot, server, tmp_path, monkeypatch):
    recipe = re.search(r"## In CI\n.*?```sh\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1]
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    monkeypatch.setenv("GOLDLOOP_URL", server)
    monkeypatch.setenv("BOT_URL", bot.url)
    corrected(team)
    for answer, status in ((RIGHT, 0), (WRONG, 1)):
        bot.answer = lambda _, answer=answer: answer
        ran = subprocess.run(["sh", "-ec", recipe], cwd=tmp_path, capture_output=True, text=True)
        assert ran.returncode == status, ran.stderr
    assert ran.stdout.startswith("Regressions (1)")
    assert [path.name for path in tmp_path.iterdir()] == ["checks.xml"]
