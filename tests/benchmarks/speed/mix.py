"""What a bot does on every answer, at a steady pace, while a reviewer works."""

import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

from tests.benchmarks.speed import load, reads
from tests.benchmarks.speed.site import wait_until_idle
from tests.benchmarks.speed.writes import vote_input, webhook

TURNS_A_SECOND = 100
SECONDS = 20
_ONE_VOTE_IN, _ONE_CHANGE_IN = 20, 10


def _turns(key, texts):
    """Each is a match, a record and perhaps a vote, or an earlier voter's change of mind."""
    backend, changes = {"Authorization": f"Bearer {key}"}, {}
    for number in range(TURNS_A_SECOND * SECONDS):
        message = texts.message()
        turn = [
            load.post("/golden-examples/match", {"question": message["question"]}, backend),
            load.post("/messages", message, backend),
            *changes.pop(number, ()),
        ]
        if number % _ONE_VOTE_IN == 0:
            voter = backend | {"x-user-id": message["user_id"]}
            vote = vote_input(message["id"], texts)
            turn.append(load.post("/feedback", vote, voter))
            if number % (_ONE_VOTE_IN * _ONE_CHANGE_IN) == 0:
                other = "negative" if vote["feedback_type"] == "positive" else "positive"
                changed = load.post("/feedback", vote | {"feedback_type": other}, voter)
                changes[number + TURNS_A_SECOND + 1] = [changed]
        yield turn


async def _play(port, turns, began, results):
    """A turn's time counts from when it was due, so a queue in the client is not hidden."""
    connection = await asyncio.open_connection("127.0.0.1", port)
    for number, requests in turns:
        due = began + number / TURNS_A_SECOND
        await asyncio.sleep(max(0, due - time.perf_counter()))
        succeeded = [await load.exchange(connection, request) for request in requests]
        results.append((time.perf_counter() - due, all(succeeded)))
    connection[1].close()


def _review(staff, stopping):
    """Returns the number of approvals. One is refused if its voter has changed the vote."""
    decide, approved = reads.decider(staff), 0
    while not stopping.wait(2):
        if (page := decide()).status_code == 409:
            decide = reads.decider(staff)
        else:
            page.raise_for_status()
            approved += 1
    return approved


def _warm_up(site, server, texts):
    """Each process builds its indexes on first use, which a running server has behind it."""
    requests = [request for turn in islice(_turns(site.key, texts), 200) for request in turn[:2]]
    load.run(server.port, requests, SECONDS)


def measure(site, server, staff, texts):
    turns, results, stopping = enumerate(list(_turns(site.key, texts))), [], threading.Event()

    async def together():
        players = (_play(server.port, turns, began, results) for _ in range(load.CONNECTIONS))
        await asyncio.gather(*players)

    with webhook(site), ThreadPoolExecutor(1) as reviewer:
        _warm_up(site, server, texts)
        wait_until_idle(server)
        reviewing = reviewer.submit(_review, staff, stopping)
        began = time.perf_counter()
        try:
            asyncio.run(together())
        finally:
            stopping.set()
        ended, approved = time.perf_counter(), reviewing.result()
        wait_until_idle(server)
    figures = load.summary(results, ended - began)
    return {
        "The mix, turns a second": figures["rate"],
        "The mix, p99 of a turn in ms": figures["p99"],
        "The mix, errors": figures["errors"],
        "The mix, the reviewer's approvals": approved,
        "The mix, seconds until the worker is idle": time.perf_counter() - ended,
    }
