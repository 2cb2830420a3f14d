"""How many traces of three spans a second become answers, over HTTP as gzipped protobuf."""

import argparse
import gzip
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import sqlalchemy as sa

from app.models.base import db
from tests.support import databases
from tests.support.processes import Installation
from tests.support.sending import as_protobuf, three_spans

# OpenTelemetry's batch processor sends up to 512 spans at once.
TRACES_IN_A_REQUEST = 170
HEADERS = {"Content-Type": "application/x-protobuf", "Content-Encoding": "gzip"}


def body(first):
    spans = [
        span
        for n in range(first, first + TRACES_IN_A_REQUEST)
        for span in three_spans(
            f"{n:032x}", f"Where is order {n}?", f"user-{n // 3}", [f"{n:015x}{k}" for k in "123"]
        )
    ]
    return gzip.compress(as_protobuf(spans))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=60)
    bodies = [body(1 + n * TRACES_IN_A_REQUEST) for n in range(parser.parse_args().requests)]
    with (
        tempfile.TemporaryDirectory() as folder,
        databases.new_database() as url,
        Installation(Path(folder), url) as installation,
    ):
        key = installation.new_key()
        with installation.serve().client(key, **HEADERS) as api, ThreadPoolExecutor(2) as senders:
            began = time.perf_counter()
            for reply in senders.map(lambda each: api.post("/v1/traces", content=each), bodies):
                reply.raise_for_status()
            seconds = time.perf_counter() - began
        with installation.opened() as app, app.app_context():
            answers = db.session.scalar(sa.text("SELECT count(*) FROM messages"))
    assert answers == len(bodies) * TRACES_IN_A_REQUEST
    print(f"{answers:,} answers, {answers / seconds:,.0f} a second")


main()
