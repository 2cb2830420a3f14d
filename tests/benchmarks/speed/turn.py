"""A bot's real load: it matches each question, records its answer, and one in twenty gets a vote.

The cost of a turn is the CPU of all processes until the worker has caught up. Its unit is one
encoding of a short question, timed in the same run, so that machines can be compared.
"""

import time
from itertools import count

from tests.benchmarks.public_data import Model
from tests.benchmarks.speed import load
from tests.benchmarks.speed.site import cpu_seconds, processes_of, wait_until_idle
from tests.benchmarks.speed.traffic import Traffic, thumb

CLIENTS = 8
_ONE_VOTE_IN = 20
_WARM_UP_SECONDS = 5
# Longer than the pause between two runs of any job that follows up on an answer.
_QUIET_SECONDS = 12
_ENCODINGS = 1000


def _turns(traffic):
    for number in count():
        message = traffic.texts.message()
        turn = [
            traffic.post("/golden-examples/match", {"question": message["question"]}),
            traffic.post("/messages", message),
        ]
        if number % _ONE_VOTE_IN == 0:
            vote = thumb(message["id"], traffic.texts)
            turn.append(traffic.post("/feedback", vote, voter=message))
        yield turn


def _encoding_seconds(model, texts):
    """The CPU time of embedding one short question."""
    questions = [texts.message()["question"] for _ in range(_ENCODINGS)]
    began = time.process_time()
    for question in questions:
        model.vector(question)
    return (time.process_time() - began) / _ENCODINGS


def _spent(site, server):
    """The CPU seconds so far of the web processes, the worker and the database's server."""
    worker = server.job_workers()
    web = [process for process in processes_of(server) if process not in worker]
    return cpu_seconds(web), cpu_seconds(worker), cpu_seconds(site.database_processes())


def measure(site, server, texts, seconds):
    model, turns = Model(), _turns(Traffic(site, server, texts))
    # Each process builds its indexes on first use, which a running server has behind it.
    load.run_exchanges(server.port, turns, _WARM_UP_SECONDS, CLIENTS)
    wait_until_idle(server, _QUIET_SECONDS)
    answers_before, encoding_before = site.count("messages"), _encoding_seconds(model, texts)

    before = _spent(site, server)
    result = load.run_exchanges(server.port, turns, seconds, CLIENTS)
    ended = time.perf_counter()
    wait_until_idle(server, _QUIET_SECONDS)
    catching_up = time.perf_counter() - ended - _QUIET_SECONDS
    after = _spent(site, server)

    encoding = (encoding_before + _encoding_seconds(model, texts)) / 2
    web, worker, database = (
        (now - then) / result.sent / encoding for then, now in zip(before, after, strict=True)
    )
    stored = site.count("messages") - answers_before
    return {
        "A turn, CPU in encodings": web + worker,
        "  in the web processes": web,
        "  in the worker": worker,
        "  and besides, in PostgreSQL": database,
        "One encoding, microseconds": 1e6 * encoding,
        "Turns a second": result.rate,
        "A turn, p99 in ms": result.p99,
        "Then the worker catches up within, s": catching_up,
        "Turns that failed or were not stored": result.errors + result.sent - stored,
    }
