"""Recorded answers, matches and votes a second, beside the floor."""

import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from statistics import median
from uuid import uuid4

import httpx

from app.database.transactions import writing
from app.services.projects import projects
from app.services.projects.permissions import operator_actor
from app.services.webhooks import endpoints
from tests.benchmarks.speed import floor, load
from tests.benchmarks.speed.site import PROJECT, wait_until_idle
from tests.support.hooks import ALL_EVENTS
from tests.support.processes import free_port
from tests.support.waiting import eventually
from tests.support.web_server import WebServer

ROUNDS = 3
SECONDS = 5
_VOTES = 4000
MATCHES, LONG_MATCHES, RECORDS = "Matches", "Matches of long questions", "Recorded answers"
FIRST, CHANGED = "First votes", "Changed votes"


def _answers(port):
    with suppress(httpx.TransportError):
        return httpx.get(f"http://127.0.0.1:{port}", trust_env=False)
    return None


@contextmanager
def _floor_server(url, threads):
    floor.prepare(url)
    port = free_port()
    options = f"--interface wsgi --factory --workers 2 --blocking-threads {threads} --port {port}"
    command = [
        sys.executable,
        "-m",
        "granian",
        *options.split(),
        "--no-log",
        f"{floor.__name__}:create_app",
    ]
    with subprocess.Popen(command, env=os.environ | {"FLOOR_DATABASE": url}) as process:
        try:
            eventually(lambda: _answers(port))
            yield port
        finally:
            process.terminate()


def vote_input(message_id, texts):
    kind = "positive" if texts.chance.random() < 0.7 else "negative"
    return {"message_id": message_id, "feedback_type": kind, "reason": texts.reason(kind)}


def _new_votes(api, key, texts, by_token):
    """Each on an answer of its own, so that every positive one makes a golden example."""
    votes = []
    for _ in range(_VOTES // 1000):
        batch = [texts.message() for _ in range(1000)]
        receipts = api.post("/messages/batch", json={"messages": batch}).json()["messages"]
        for message, receipt in zip(batch, receipts, strict=True):
            by_key = {"Authorization": f"Bearer {key}", "x-user-id": message["user_id"]}
            headers = {"Authorization": f"Bearer {receipt['user_token']}"} if by_token else by_key
            votes.append((vote_input(message["id"], texts), headers))
    return votes


def _flipped(votes, texts):
    other = {"positive": "negative", "negative": "positive"}
    kinds = (other[body["feedback_type"]] for body, _ in votes)
    return [
        (body | {"feedback_type": kind, "reason": texts.reason(kind)}, headers)
        for (body, headers), kind in zip(votes, kinds, strict=True)
    ]


@contextmanager
def webhook(site):
    """It takes every event, and the worker delivers them to a receiver on this machine."""
    with WebServer() as receiver, site.installed() as installation, installation.opened() as app:
        with app.app_context(), writing(project := projects.get(PROJECT)):
            choices = endpoints.Choices(url=receiver.url, events=ALL_EVENTS)
            public_id = endpoints.create(operator_actor(project), choices).public_id
        try:
            yield
        finally:
            with app.app_context(), writing(project := projects.get(PROJECT)):
                endpoints.delete(operator_actor(project), endpoints.get(project, public_id))


def _round(site, server, api, texts):
    def run(requests, path="/feedback"):
        # Or the work that the last requests left behind would slow these.
        wait_until_idle(server)
        return load.run(server.port, [load.post(path, *each) for each in requests], SECONDS)

    backend = {"Authorization": f"Bearer {site.key}"}
    messages = [texts.message() for _ in range(_VOTES)]
    questions = [({"question": each["question"]}, backend) for each in messages]
    long_questions = [({"question": texts.question()}, backend) for _ in messages]
    results = {
        MATCHES: run(questions, "/golden-examples/match"),
        LONG_MATCHES: run(long_questions, "/golden-examples/match"),
        RECORDS: run([(each, backend) for each in messages], "/messages"),
    }
    votes = _new_votes(api, site.key, texts, by_token=False)
    results[FIRST] = run(votes)
    results[CHANGED] = run(_flipped(votes[: results[FIRST]["sent"]], texts))
    results["With a user's token"] = run(_new_votes(api, site.key, texts, by_token=True))
    with webhook(site):
        results["With a webhook"] = run(_new_votes(api, site.key, texts, by_token=False))
    return results


def measure(site, server, api, texts):
    """All take turns, and the median round counts. The floor gets its better threading."""
    headers = {"Authorization": f"Bearer {floor.TOKEN}"}
    bodies = (vote_input(str(uuid4()), texts) for _ in range(_VOTES))
    plain, floors, rounds = [load.post("/feedback", body, headers) for body in bodies], [], []
    before = api.get("/feedback/admin/stats").json()["total_feedback"]
    with (
        _floor_server(site.database("floor_a"), 1) as single,
        _floor_server(site.database("floor_b"), 8) as threaded,
    ):
        for _ in range(ROUNDS):
            wait_until_idle(server)
            floors.append(max(load.run(p, plain, SECONDS / 2)["rate"] for p in (single, threaded)))
            rounds.append(_round(site, server, api, texts))

    figures = {"Floor, votes a second": median(floors)}
    for name in rounds[0]:
        rate = figures[f"{name}, a second"] = median(each[name]["rate"] for each in rounds)
        figures[f"{name}, % of the floor"] = 100 * rate / median(floors)
        if name not in (MATCHES, LONG_MATCHES, RECORDS, FIRST):
            figures[f"{name}, % of first votes"] = 100 * rate / figures[f"{FIRST}, a second"]
        figures[f"{name}, p99 in ms"] = median(each[name]["p99"] for each in rounds)
    results = [(name, result) for each in rounds for name, result in each.items()]
    stored = api.get("/feedback/admin/stats").json()["total_feedback"] - before
    figures["Errors"] = sum(result["errors"] for _, result in results)
    sent = sum(
        result["sent"]
        for name, result in results
        if name not in (MATCHES, LONG_MATCHES, RECORDS, CHANGED)
    )
    figures["Votes sent but not stored"] = sent - stored
    return figures
