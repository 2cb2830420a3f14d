"""How long the inbox takes when answers have many votes, and how a bulk job holds the lock."""

import argparse
import random
import tempfile
import time
from datetime import timedelta
from pathlib import Path
from statistics import median

from app import cli
from app.config import Settings
from app.database import bulk
from app.database.backends import backend
from app.factory import create_app
from app.jobs.bulk_actions import run_bulk_actions
from app.models.base import db, utc_now
from app.models.chats import Message
from app.models.feedback import Feedback
from app.services.review import bulk_jobs
from tests.support import databases
from tests.support.team import Team

ROUNDS, AT_A_TIME, JOB_SECONDS = 3, 10_000, 5
FATES = {("positive", "pending"): 5, ("negative", "pending"): 15, ("positive", "dismissed"): 80}


def fill(team, votes, answers):
    """Each answer's votes are spread at random over 90 days, which is the list's worst case."""
    chance, began = random.Random(1), utc_now() - timedelta(days=90)
    with team.operating() as operator:
        own = {"project_id": operator.project.id}
        text = own | {"answer": "An answer of some length. " * 4, "text_state": "recorded"}
        for first in range(1, answers + 1, AT_A_TIME):
            numbers = range(first, min(first + AT_A_TIME, answers + 1))
            named = ({"id": n, "external_id": str(n), "question": f"Order {n}?"} for n in numbers)
            bulk.insert(Message, [text | each for each in named])
        for first in range(0, votes, AT_A_TIME):
            fates = chance.choices(list(FATES), list(FATES.values()), k=AT_A_TIME)
            rows = [
                own
                | {"message_id": n + 1 if answers == votes else chance.randint(1, answers)}
                | {"origin": "import", "feedback_type": kind, "status": status}
                | dict.fromkeys(("created_at", "updated_at"), began + timedelta(90 * n / votes))
                for n, (kind, status) in enumerate(fates, first)
            ]
            bulk.insert(Feedback, rows)
        backend().after_bulk_load(db.session.connection(), db.metadata.sorted_tables)
    with team.app.app_context():
        if db.engine.dialect.name == "postgresql":
            # Autovacuum would do this a little later, and until then the planner sorts each tab.
            db.session.connection().exec_driver_sql("VACUUM feedback")


def milliseconds(action, *arguments, **values):
    began = time.perf_counter()
    action(*arguments, **values)
    return round(1000 * (time.perf_counter() - began))


def pages(reviewer):
    for tab in ("pending", "all"):
        address = reviewer.base + f"/inbox?status={tab}"
        addresses = [address]
        while (page := reviewer.get(address)).has("#next-page") and len(addresses) < 20:
            addresses.append(address := page.attribute("#next-page", "href"))
        named = {"first page": addresses[0], "page 2": addresses[1]}
        named[f"page {len(addresses)}"] = address
        named["most voted"] = f"{addresses[0]}&sort=most_voted"
        for name, each in named.items():
            times = [milliseconds(reviewer.http.get, each) for _ in range(ROUNDS)]
            print(f"{tab}, {name}: {median(times)} ms")


def job(team, reviewer, action):
    """Runs the job for a while, and times the work of each batch."""
    advance, batches, seen = bulk_jobs.advance, [], []
    address = f"inbox/selected/{action}?type={'positive' if action == 'approve' else 'negative'}"
    print(f"{action} all, the request: {milliseconds(reviewer.post, address, everything='y')} ms")
    deadline = time.monotonic() + JOB_SECONDS

    def timed(project, running, *others):
        batches.append(milliseconds(advance, project, running, *others))
        seen.append(running.seen)
        if time.monotonic() > deadline:
            bulk_jobs.stop(running)
        return running.is_active

    bulk_jobs.advance = timed
    with team.app.app_context():
        took = milliseconds(run_bulk_actions)
    bulk_jobs.advance = advance
    rate = 1000 * seen[-1] // took
    print(f"{action} all: {rate} votes/s; a batch {median(batches)} ms, at most {max(batches)}")


def main():
    parser = argparse.ArgumentParser(description="Prints medians, without HTTP.")
    parser.add_argument("--votes", type=int, default=1_000_000)
    parser.add_argument("--answers", type=int, default=100_000)
    options = parser.parse_args()
    cli.tune_python()
    with tempfile.TemporaryDirectory() as folder, databases.new_database() as url:
        app = create_app(Settings(data_dir=Path(folder), database_url=url))
        fill(team := Team(app, "acme/support"), options.votes, options.answers)
        pages(reviewer := team.login("reviewer"))
        for action in ("approve", "dismiss"):
            job(team, reviewer, action)
        databases.disconnect(app)


if __name__ == "__main__":
    main()
