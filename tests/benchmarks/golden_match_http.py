"""Times POST /golden-examples/match on a real server, with questions from BANKING77.

uv run python -m tests.benchmarks.golden_match_http DATA_FOLDER [--model M]
"""

import argparse
import random
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import numpy as np
import psutil

from app.config import Settings
from app.factory import create_app
from app.models.base import db, utc_now
from app.models.chats import Message, TextState
from app.models.embeddings import Embedding
from app.models.golden import Approval, GoldenExample, Phrasing, State
from app.retrieval import embedders
from app.retrieval.matching.model_scale import REFERENCE_QUESTIONS
from tests.benchmarks import public_data
from tests.benchmarks.public_data import Model, banking, labelled
from tests.support import databases
from tests.support.processes import Installation
from tests.support.team import Team
from tests.support.waiting import eventually

REQUESTS = 500
EDITS = 20


def made_up_examples(stored, total):
    """Each phrasing is a real question and a made-up word, so that none repeats."""
    rng = random.Random(0)
    made_up = ["".join(rng.choices("abcdefghiklmnoprstuw", k=7)) for _ in range(total // 5)]
    return [[(text, word) for text in rng.sample(rng.choice(stored), 5)] for word in made_up]


def timed(action, inputs):
    milliseconds = []
    for each in inputs:
        start = time.perf_counter()
        action(each)
        milliseconds.append((time.perf_counter() - start) * 1000)
    return milliseconds


def fill(installation, url, model, examples, recorded):
    """Writes straight into the tables, because importing and embedding would take many minutes.

    A phrasing gets the vector of its real question.
    """
    app = create_app(Settings(data_dir=installation.data_dir, database_url=url))
    team = Team(app, "acme/support")
    rows = {kind: [] for kind in (GoldenExample, Phrasing, Embedding, Message)}
    with team.operating() as operator:
        operator.project.library_version = 1
        common = {"project_id": operator.project.id, "answer": "Text. " * 80}
        reference = np.array([model.vector(text) for text in REFERENCE_QUESTIONS])
        db.session.add(Embedding(model=model.name, vector=embedders.to_bytes(reference)))
        served = {"approval": Approval.HUMAN, "state": State.ACTIVE, "examined": True}
        served |= common | {"library_version": 1}
        for key, phrasings in enumerate(examples, start=1):
            for at, (real, word) in enumerate(phrasings):
                text, phrasing_id = f"{real} {word}", key * 5 + at if at else None
                if phrasing_id:
                    rows[Phrasing].append({"id": phrasing_id, "example_id": key, "text": text})
                else:
                    rows[GoldenExample].append(served | {"id": key, "question": text})
                owner = {"example_id": key, "phrasing_id": phrasing_id}
                owner |= {"project_id": operator.project.id, "model": model.name}
                rows[Embedding].append(owner | {"vector": embedders.to_bytes(model.vector(real))})
        for at, question in enumerate(recorded):
            given = {"external_id": str(at), "question": question, "text_state": TextState.RECORDED}
            # So few on each day that the sample leaves none out.
            given["created_at"] = utc_now() - timedelta(days=at // 1000)
            rows[Message].append(common | given)
        for kind, its_rows in rows.items():
            if its_rows:
                db.session.execute(kind.__table__.insert(), its_rows)
    databases.disconnect(app)
    return team.key


def megabytes(server):
    """Pages that the processes share count once."""
    processes = [psutil.Process(server.process.pid), *server.children()]
    return sum(each.memory_full_info().pss for each in processes) / 2**20


def cpu_milliseconds(server):
    return sum(sum(child.cpu_times()[:2]) for child in server.children()) * 1000


def is_idle(server):
    before = cpu_milliseconds(server)
    time.sleep(8)
    return cpu_milliseconds(server) - before < 1000


def report(server, client, asked, total):
    def match(question):
        client.post("/golden-examples/match", json={"question": question}).raise_for_status()

    library = client.get("/golden-examples").json()
    assert library["total"] * (1 + len(library["items"][0]["phrasings"])) == total
    started = time.monotonic()
    eventually(lambda: time.sleep(1) or not client.get("/matching/status").json()["pending"], 900)
    print(f"The worker embedded the recorded questions in {time.monotonic() - started:.0f} s")
    cpu_at_start = cpu_milliseconds(server)
    match(asked[0])
    cpu_before = cpu_milliseconds(server)
    median, p95 = np.percentile(timed(match, asked), [50, 95])
    cpu = (cpu_milliseconds(server) - cpu_before) / len(asked)
    after_edit = []
    for example, question in zip(library["items"][:EDITS], asked, strict=False):
        client.patch(
            f"/golden-examples/{example['id']}", json={"answer": f"New {time.time()}"}
        ).raise_for_status()
        after_edit += timed(match, [question])
    addresses = [
        f"/golden-examples/{it['id']}/similar-questions" for it in library["items"][:EDITS]
    ]
    similar = timed(lambda address: client.get(address).raise_for_status(), addresses)
    # New connections reach the other web processes, which then build their indexes too.
    for question in asked[:EDITS]:
        closing = {"Connection": "close"}
        client.post("/golden-examples/match", json={"question": question}, headers=closing)
    # The worker builds an index of its own, to look for near-duplicates of the edited examples.
    eventually(lambda: is_idle(server), 900)
    print(
        f"{total:,} phrasings: median {median:.1f} ms, p95 {p95:.1f} ms, server CPU {cpu:.1f} ms; "
        f"after an edit {np.median(after_edit):.1f} ms; "
        f"first match {(cpu_before - cpu_at_start) / 1000:.1f} s of CPU; "
        f"similar questions {np.median(similar):.0f} ms; all processes {megabytes(server):.0f} MB",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    public_data.add_arguments(parser)
    parser.add_argument("--phrasings", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--recorded", type=int, default=10_000)
    options = parser.parse_args()
    model, train = Model(options.model), banking(options.data, "train")
    test = [question for question, _ in labelled(banking(options.data, "test"))]
    asked = random.Random(0).sample(test, REQUESTS)
    recorded = [question for question, _ in labelled(train)][: options.recorded]
    for total in options.phrasings:
        with (
            tempfile.TemporaryDirectory() as folder,
            databases.new_database() as url,
            Installation(Path(folder), url) as installation,
        ):
            examples = made_up_examples(list(train.values()), total)
            key = fill(installation, url, model, examples, recorded)
            server = installation.serve(GOLDLOOP_EMBEDDING_MODEL=options.model or "")
            with server.client(key) as client:
                client.timeout = 300
                report(server, client, asked, total)


if __name__ == "__main__":
    main()
