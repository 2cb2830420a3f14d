"""What 16,000 spans cost in one trace and in 80, until the worker has read them all.

Meanwhile another project records an answer every 20 ms. Its slowest request is an upper bound on
how long the write lock was held.
"""

import gzip
import random
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import sqlalchemy as sa

from app.models.base import db
from tests.support import databases
from tests.support.processes import Installation
from tests.support.sending import as_protobuf, asking, call, step
from tests.support.team import Team

SPANS = 16_000
HEADERS = {"Content-Type": "application/x-protobuf", "Content-Encoding": "gzip"}
chance = random.Random(1)


def new_id(bits=64):
    return f"{chance.getrandbits(bits):0{bits // 4}x}"


def agent_run(size):
    """A root, and then model calls and tools in turn. The root comes first, which costs most."""
    own, root = {"trace": new_id(128)}, new_id()
    yield step(root, "Where is my order?", "It comes on Friday.", **own)
    for number in range(1, size):
        if number % 2:
            yield call(new_id(), asking(f"Plan step {number}."), f"Take {number}.", root, **own)
        else:
            yield step(new_id(), "order", "shipped", root, "tool", **own)


def chat(size):
    """Turns of 20 spans, each under a root of its own."""
    own, said = {"trace": new_id(128)}, []
    for number in range(size // 20):
        root, question, answer = new_id(), f"Where is order {number}?", f"In town {number}."
        for _ in range(18):
            yield step(new_id(), "order", "shipped", root, "tool", **own)
        yield call(new_id(), asking(*said[-10:], question), answer, root, **own)
        yield step(root, question, answer, name="turn", **own)
        said += [question, answer]


def long_prompts():
    own, root = {"trace": new_id(128)}, new_id()
    yield step(root, "Where is my order?", **own)
    for number in range(80):
        earlier = " ".join(new_id(32) for _ in range(4550))
        asked = asking(earlier, "Noted.", "Where is my order?")
        yield call(new_id(), asked, f"It is at stop {number}.", root, **own)


@contextmanager
def bystander(server, key):
    waits, done = [], threading.Event()

    def record():
        with server.client(key) as api:
            while not done.wait(0.02):
                began = time.perf_counter()
                api.post("/messages", json={"id": new_id(), "question": "Q", "answer": "A"})
                waits.append(time.perf_counter() - began)

    thread = threading.Thread(target=record)
    thread.start()
    yield waits
    done.set()
    thread.join()


def send(app, server, key, spans, per_request):
    """Returns the seconds that the requests took, and the CPU and the bytes of all processes."""
    starts = range(0, len(spans), per_request)
    bodies = [gzip.compress(as_protobuf(spans[at : at + per_request])) for at in starts]
    processes = [psutil.Process(server.process.pid), *server.children()]

    def used():
        cpu = sum(sum(each.cpu_times()[:2]) for each in processes)
        return cpu, sum(each.io_counters().write_chars for each in processes)

    before, began = used(), time.perf_counter()
    with server.client(key, **HEADERS) as api:
        for body in bodies:
            api.post("/v1/traces", content=body).raise_for_status()
    seconds = time.perf_counter() - began
    for _ in range(600):
        with app.app_context():
            if not db.session.scalar(sa.text("SELECT count(due_at) FROM traces")):
                return seconds, *(now - then for now, then in zip(used(), before, strict=True))
        time.sleep(0.1)
    raise TimeoutError("The worker has not read the traces")


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        databases.new_database() as url,
        Installation(Path(folder), url) as installation,
        installation.opened() as app,
    ):
        key, other = Team(app, "acme/support").key, Team(app, "acme/other").key
        server = installation.serve()
        send(app, server, key, list(chat(2000)), 512)
        time.sleep(15)
        _, _, written = send(app, server, key, list(long_prompts()), 1)
        print(f"80 calls of 41 kB, one a request: {written / 1e6:.0f} MB written")
        for shape in (agent_run, chat):
            for per_request in (SPANS, 512, 20):
                costs = []
                for traces in (80, 1):
                    spans = [span for _ in range(traces) for span in shape(SPANS // traces)]
                    seconds, cpu, written = send(app, server, key, spans, per_request)
                    costs.append(f"{seconds:.1f} s, {cpu:.1f} s of CPU, {written / 1e6:.0f} MB")
                    time.sleep(3)
                with bystander(server, other) as waits:
                    send(app, server, key, list(shape(SPANS)), per_request)
                print(
                    f"{shape.__name__}, {per_request} a request. In 80: {costs[0]}. "
                    f"In one: {costs[1]}. Longest wait: {1000 * max(waits):.0f} ms"
                )
        print(f"Writes over 250 ms: {server.output.count('held the lock')}")


main()
