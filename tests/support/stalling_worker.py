"""The real worker, in which the named jobs halt for good just before their nth transaction.

    python stalling_worker.py '{"run_imports": 3}'

So one SIGKILL catches all of them in the middle of their work.
"""

import json
import os
import sys
import threading

from flask import g

from app import cli
from app.database import transactions
from app.jobs import worker

HALTS_BEFORE = json.loads(sys.argv[1])
backend = transactions.backend


class Stalling:
    def __getattr__(self, name):
        return getattr(backend(), name)

    def writer_queue(self):
        job = g.scheduled_job.id.rpartition(".")[2] if "scheduled_job" in g else None
        g.writes = g.get("writes", 0) + 1
        if g.writes == HALTS_BEFORE.get(job):
            os.write(1, f"Halted {job}\n".encode())
            threading.Event().wait()
        return backend().writer_queue()


transactions.backend = Stalling
worker._SHARED_THREADS += len(HALTS_BEFORE)
sys.argv[1:] = ["worker"]
cli.main()
