"""How long a dislike and a decision take on an answer that thousands have liked."""

import argparse
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

from app import cli
from app.config import Settings
from app.factory import create_app
from tests.support import databases
from tests.support.hooks import add_webhook
from tests.support.team import Team
from tests.support.traffic import add_likes

ROUNDS = 5
APPROVAL = {"seen_status": "pending", "seen_type": "negative", "answer": "New."}


def measure(team, likes):
    admin, times = team.login("admin"), defaultdict(list)

    def timed(step, action, *arguments, **values):
        began = time.perf_counter()
        result = action(*arguments, **values)
        times[step].append(time.perf_counter() - began)
        return result

    for name in map(str, range(ROUNDS)):
        team.record(name, f"Question {name}?", "An answer of some length. " * 24)
        add_likes(team, name, likes)
        timed("like", team.vote, "positive", "fan", name)
        vote = timed("dislike", team.vote, "negative", "critic", name)["id"]
        timed("approve all", admin.post, f"inbox/{vote}/approve", **APPROVAL)
        assert team.stats()["reviewed_count"] == likes + 2
        timed("undo", admin.post, "inbox/undo")
    return {step: round(1000 * median(each)) for step, each in times.items()}


def main():
    parser = argparse.ArgumentParser(description="Prints medians in milliseconds.")
    parser.add_argument("--likes", type=int, default=5000)
    options = parser.parse_args()
    cli.tune_python()
    with tempfile.TemporaryDirectory() as folder, databases.new_database() as url:
        app = create_app(Settings(data_dir=Path(folder), database_url=url))
        print("No webhook:", measure(Team(app, "acme/plain"), options.likes))
        add_webhook(hooked := Team(app, "acme/hooked"))
        print("A webhook: ", measure(hooked, options.likes))
        databases.disconnect(app)


main()
