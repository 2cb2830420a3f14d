"""How long the stats pages and `GET /insights` take, and how fast answers are counted."""

import argparse
import tempfile
import time
from collections import defaultdict
from datetime import timedelta
from itertools import accumulate
from pathlib import Path
from random import Random
from statistics import median, quantiles

from app import cli
from app.config import Settings
from app.database import bulk
from app.database.backends import backend
from app.factory import create_app
from app.models.base import db, utc_now
from app.models.chats import EndUser, Message
from app.models.feedback import Feedback
from app.models.golden import GoldenExample
from app.models.topics import Topic, TopicAnswer
from app.services.counts import indexing
from tests.benchmarks.inbox_rows import milliseconds
from tests.support import databases
from tests.support.counting import count_changed_days
from tests.support.team import Team, ok

DAYS, AT_A_TIME, ROUNDS = 90, 10_000, 20
SOURCES, TOPICS, CORRECTED_TOPICS, RATED_ONE_IN = 1000, 2000, 500, 10
AGENTS = ("shop", "billing", "help")
# The nth source or topic comes up 1/n as often as the first.
POPULARITY = list(accumulate(1 / rank for rank in range(1, TOPICS + 1)))


def prepare(team):
    for number in range(SOURCES):
        team.add_document(f"d{number}", f"Article {number}", "Some text.")
    with team.operating() as operator:
        own = {"project_id": operator.project.id}
        topic = own | {"first_asked_at": utc_now() - timedelta(DAYS), "search_text": ""}
        bulk.insert(Topic, [topic | {"id": n, "message_id": n} for n in range(1, TOPICS + 1)])
        example = own | {"approval": "human", "state": "active", "answer": "Corrected."}
        numbers = range(1, CORRECTED_TOPICS + 1)
        bulk.insert(GoldenExample, [example | {"id": n, "question": f"Q{n}?"} for n in numbers])


def fill(team, first, size):
    """Adds some answers, and returns the seconds that indexing them took."""
    rows, chance, began = defaultdict(list), Random(first), utc_now() - timedelta(DAYS)
    with team.operating() as operator:
        for n in range(first + 1, first + AT_A_TIME + 1):
            row = {"id": n, "project_id": operator.project.id, "agent_id": chance.choice(AGENTS)}
            _add_answer(rows, row | {"created_at": began + timedelta(DAYS * n / size)}, chance)
        for model in (Message, EndUser, Feedback, TopicAnswer):
            bulk.insert(model, rows[model])
        started = time.process_time()
        while indexing.index_some(operator.project):
            pass
        return time.process_time() - started


def _add_answer(rows, row, chance):
    n = row["id"]
    cited = chance.choices(range(SOURCES), cum_weights=POPULARITY[:SOURCES], k=3)
    topic = n if n <= TOPICS else chance.choices(range(1, TOPICS + 1), cum_weights=POPULARITY)[0]
    text = {"question": f"Question {topic}?", "answer": "An answer.", "text_state": "recorded"}
    rows[Message].append(
        row
        | text
        | {"external_id": f"m{n}", "sources": [{"id": f"d{each}"} for each in cited]}
        | {"golden_example_ids": ["an-example"] if chance.random() < 0.2 else None}
    )
    place = {"message_id": n, "topic_id": topic, "own_topic_id": topic}
    rows[TopicAnswer].append(row | place | {"recorded": True, "weight": 1})
    if n % RATED_ONE_IN:
        return
    voter = {"kind": "signed_in", "external_id": f"u{n}"}
    rows[EndUser].append({"id": n, "project_id": row["project_id"]} | voter)
    disliked = chance.random() < 0.3
    corrected = disliked and topic <= CORRECTED_TOPICS and chance.random() < 0.5
    rows[Feedback].append(
        row
        | {"message_id": n, "voter_id": n, "origin": "feedback"}
        | {"feedback_type": "negative" if disliked else "positive"}
        | {"status": "reviewed" if corrected else "pending" if disliked else "auto_approved"}
        | {"reason": "Wrong" if disliked else None, "cause": "Tone" if corrected else None}
        | {"golden_example_id": topic if corrected else None}
        | {"reviewed_at": row["created_at"] + timedelta(hours=5) if corrected else None}
    )


def read(team, rounds=ROUNDS):
    reviewer, month_ago = team.login("reviewer"), (utc_now() - timedelta(days=29)).date()
    reviewer.http.set_cookie("goldloop_zone", "America/New_York")
    worst = reviewer.get("stats/sources").attribute("#sources .name", "href").rpartition("&")[2]

    def measure(get, address):
        assert get(address).status_code == 200, address
        times = [milliseconds(get, address) for _ in range(rounds)]
        print(f"{address}: median {median(times):.0f}, p95 {quantiles(times, n=20)[-1]:.0f} ms")

    print(ok(team.api.get("/insights"))["answers"], "answers")
    for query in ("", f"start_date={month_ago}&timezone=America/New_York"):
        measure(team.api.get, f"/insights?{query}")
    for page in ("stats?", "stats/sources?", f"stats/sources/one?{worst}&", "stats/impact?"):
        for query in ("days=30", "days=90", "days=30&agent=shop"):
            measure(reviewer.http.get, f"{reviewer.base}/{page}{query}")


def main():
    parser = argparse.ArgumentParser(description="Prints times without HTTP.")
    parser.add_argument("--answers", type=int, default=1_000_000)
    size = parser.parse_args().answers
    cli.tune_python()
    with tempfile.TemporaryDirectory() as folder, databases.new_database() as url:
        app = create_app(Settings(data_dir=Path(folder), database_url=url))
        prepare(team := Team(app, "acme/support"))
        seconds = sum(fill(team, first, size) for first in range(0, size, AT_A_TIME))
        print(f"indexing: {size / seconds:.0f} answers for each second of this process's CPU")
        with team.operating():
            backend().after_bulk_load(db.session.connection(), db.metadata.sorted_tables)
        with app.app_context():
            count_changed_days()
        read(team)
        databases.disconnect(app)


if __name__ == "__main__":
    main()
