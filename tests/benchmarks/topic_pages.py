"""How long the topics' pages take with a million answers, without HTTP.

uv run python -m tests.benchmarks.topic_pages [--answers N]
"""

import argparse
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from app import cli
from app.config import Settings
from app.database import bulk
from app.database.backends import backend
from app.factory import create_app
from app.models.base import db, utc_now
from app.models.chats import Message
from app.models.feedback import Feedback
from app.models.todos import Task, Todo
from app.models.topics import Topic, TopicAnswer
from app.services.topics.sampling import ANSWERS_PER_DAY
from tests.benchmarks.inbox_rows import milliseconds
from tests.support import databases
from tests.support.counting import count_changed_days
from tests.support.team import Team

DAYS, TOPICS, RATED, AT_A_TIME, ROUNDS = 90, 30_000, 0.2, 10_000, 20
AGENTS = ("shop", "billing", "help")
FATES = {
    ("positive", "auto_approved"): 0.65,
    ("positive", "pending"): 0.05,
    ("negative", "pending"): 0.14,
    ("negative", "dismissed"): 0.16,
}


def fill(team, size):
    """Topic n has 1/n of the busiest one's questions. Unrated answers are sampled as they are."""
    chance, began, started = np.random.default_rng(0), utc_now() - timedelta(days=DAYS), set()
    popularity, step = 1 / np.arange(1, TOPICS + 1), -(-size // (DAYS * ANSWERS_PER_DAY))
    for first in range(1, size + 1, AT_A_TIME):
        drawn = zip(
            range(first, first + AT_A_TIME),
            (chance.choice(TOPICS, AT_A_TIME, p=popularity / popularity.sum()) + 1).tolist(),
            (chance.random(AT_A_TIME) < RATED).tolist(),
            np.where(chance.integers(step, size=AT_A_TIME) == 0, step, 0).tolist(),
            chance.choice(len(FATES), AT_A_TIME, p=list(FATES.values())).tolist(),
            strict=True,
        )
        with team.operating() as operator:
            rows, own = {Message: [], Topic: [], TopicAnswer: [], Feedback: []}, operator.project.id
            for n, topic, rated, weight, fate in drawn:
                at, question = began + timedelta(DAYS * n / size), f"how does item {topic} work?"
                common = {"project_id": own, "created_at": at, "agent_id": AGENTS[n % len(AGENTS)]}
                texts = {"question": question, "answer": "Like this.", "text_state": "recorded"}
                rows[Message].append(common | texts | {"id": n, "external_id": f"m{n:07}"})
                if (rated or weight) and topic not in started:
                    started.add(topic)
                    named = {"id": topic, "project_id": own, "public_id": f"t{topic}"}
                    start = {"message_id": n, "first_asked_at": at, "search_text": question}
                    rows[Topic].append(
                        named | start | {"checked_versions": "0" if topic < 500 else None}
                    )
                if rated or weight:
                    place = {"message_id": n, "topic_id": topic, "own_topic_id": topic}
                    rows[TopicAnswer].append(common | place | {"recorded": True, "weight": weight})
                if rated:
                    kind, status = list(FATES)[fate]
                    vote = {"feedback_type": kind, "status": status, "origin": "feedback"}
                    rows[Feedback].append(common | vote | {"message_id": n})
            for table, its_rows in rows.items():
                bulk.insert(table, its_rows)
    with team.operating():
        db.session.execute(sa.delete(Todo).where(Todo.task != Task.COUNT_DAY))
        backend().after_bulk_load(db.session.connection(), db.metadata.sorted_tables)
    with team.app.app_context():
        count_changed_days()


def read(reviewer):
    month = f"from={(utc_now() - timedelta(days=30)).date()}"
    opened = reviewer.get("inbox", topic="t1").attribute("#item", "data-id")
    for path in (
        *("topics", "topics?sort=asked", "topics?show=all", f"topics?show=all&{month}"),
        *(f"topics?show=all&{month}&agent=shop", "topics?show=all&search=item+12"),
        *("topics?show=new", "topics?show=rising", "topics?show=uncovered", "topics/t1"),
        *("inbox?topic=t1", "inbox?topic=t20", f"inbox/{opened}/related", "answers?topic=t1"),
    ):
        assert reviewer.get(path).status_code == 200
        times = [timed(reviewer.http.get, f"{reviewer.base}/{path}") for _ in range(ROUNDS)]
        elapsed, processor = np.percentile(times, 95, axis=0)
        print(f"{path}: p95 {elapsed:.0f} ms, or {processor:.0f} ms of this process's CPU time")


def timed(get, address):
    started = time.process_time()
    return milliseconds(get, address), 1000 * (time.process_time() - started)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--answers", type=int, default=1_000_000)
    options = parser.parse_args()
    cli.tune_python()
    with tempfile.TemporaryDirectory() as folder, databases.new_database() as url:
        app = create_app(Settings(data_dir=Path(folder), database_url=url))
        fill(team := Team(app, "acme/support"), options.answers)
        read(team.login("reviewer"))
        databases.disconnect(app)


if __name__ == "__main__":
    main()
