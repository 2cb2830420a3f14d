"""Fills a project with votes, straight into the tables: the API would take too long."""

import json
import random
import re
from collections import defaultdict
from datetime import timedelta

from app.jobs.word_indexes import absorb_new_entries
from app.models.backends import backend
from app.models.base import db, new_public_id, utc_now
from app.models.transactions import writing
from app.retrieval.word_index import FEEDBACK_WORDS, GOLDEN_WORDS, needs_packing

DAYS = 90
# Planted, so that their frequency is known at any size.
COMMON_WORD, RARE_WORD = "voucher", "quokka"
_VOTES_AT_A_TIME = 2000
_FATES = {
    ("positive", "auto_approved"): 62,
    ("positive", "pending"): 5,
    ("positive", "reviewed"): 3,
    ("negative", "pending"): 14,
    ("negative", "reviewed"): 8,
    ("negative", "dismissed"): 8,
}


class Texts:
    """Real questions and reasons, and answers of about 600 characters mixed from real sentences."""

    def __init__(self, paths):
        rows = [json.loads(line) for path in paths for line in path.read_text().splitlines()]
        self.chance = random.Random(1)
        self._questions = sorted({row["question"][:300] for row in rows})
        self._reasons = sorted({row["reason"] for row in rows if row.get("reason")})
        sentences = {s for row in rows for s in re.split(r"(?<=[.!?])\s+", row["answer"])}
        self._sentences = sorted(" ".join(s.split()) for s in sentences if 40 < len(s) < 300)

    def question(self):
        roll = self.chance.random()
        planted = COMMON_WORD if roll < 0.1 else RARE_WORD if roll > 0.9999 else ""
        return f"{self.chance.choice(self._questions)} {planted}".strip()

    def answer(self):
        return " ".join(self.chance.choices(self._sentences, k=self.chance.randint(2, 7)))

    def reason(self, feedback_type):
        given = self.chance.random() < (0.7 if feedback_type == "negative" else 0.1)
        return self.chance.choice(self._reasons) if given else None


def fill(project, size, texts):
    """Each user has five conversations, each with one answer and the user's vote on it."""
    start, step = utc_now() - timedelta(days=DAYS - 1), timedelta(days=DAYS - 1) / size
    topics = {}
    for first in range(1, size + 1, _VOTES_AT_A_TIME):
        rows = defaultdict(list)
        for number in range(first, min(first + _VOTES_AT_A_TIME, size + 1)):
            _add_vote(rows, project.id, number, start + number * step, texts, topics)
        with writing(project):
            for table in db.metadata.sorted_tables:
                if rows[table.name]:
                    _insert(table, rows[table.name])
            FEEDBACK_WORDS.store(dict(rows["vote words"]))
            GOLDEN_WORDS.store(dict(rows["example words"]))
    with writing(project):
        project.library_version = size
        backend().after_bulk_load(db.session.connection(), db.metadata.sorted_tables)
    if needs_packing():
        absorb_new_entries()


def _insert(table, rows):
    connection = db.session.connection()
    if connection.dialect.name == "sqlite":
        connection.execute(table.insert(), rows)
        return
    defaults = {c.name: c.default.arg for c in table.c if c.default and c.name not in rows[0]}
    statement = f"COPY {table.name} ({', '.join([*rows[0], *defaults])}) FROM STDIN"
    with connection.connection.cursor().copy(statement) as copy:
        for row in rows:
            filled = (each(None) if callable(each) else each for each in defaults.values())
            copy.write_row([*row.values(), *filled])


def _add_vote(rows, project_id, number, at, texts, topics):
    chance, user = texts.chance, (number + 4) // 5
    ((feedback_type, status),) = chance.choices(list(_FATES), list(_FATES.values()))
    question, answer, reason = texts.question(), texts.answer(), texts.reason(feedback_type)
    row = {"id": number, "project_id": project_id, "created_at": at}
    labels = {"agent_id": f"agent-{chance.randrange(5)}", "model": f"model-{chance.randrange(3)}"}
    has_example = status in ("auto_approved", "reviewed")
    decided = status in ("reviewed", "dismissed")

    if number % 5 == 1:
        person = {"id": user, "project_id": project_id, "kind": "signed_in"}
        rows["end_users"].append(person | {"external_id": new_public_id()})
    rows["conversations"].append(
        row | {"external_id": new_public_id(), "owner_id": user, "recorded": True}
    )
    message = {"external_id": new_public_id(), "conversation_id": number, "text_state": "recorded"}
    rows["messages"].append(row | labels | message | {"question": question, "answer": answer})
    if has_example:
        golden = texts.answer() if feedback_type == "negative" else answer
        example = {
            "message_id": number,
            "approval": "human" if decided else "auto",
            "state": "active",
            "library_version": number if decided else 0,
        }
        words = {"question": question, "answer": golden, "original_answer": answer}
        rows["golden_examples"].append(row | example | words | {"updated_at": at})
        rows["example words"].append((number, f"{question}\n{golden}"))
    rows["feedback"].append(
        row
        | labels
        | {
            "message_id": number,
            "conversation_id": number,
            "voter_id": user,
            "origin": "feedback",
            "feedback_type": feedback_type,
            "status": status,
            "reason": reason,
            "updated_at": at,
            "golden_example_id": number if has_example else None,
            "reviewed_at": at + timedelta(hours=chance.expovariate(1 / 20)) if decided else None,
        }
    )
    if status == "pending":
        topic = topics.setdefault(question, number)
        rows["grouped_votes"].append(
            {"project_id": project_id, "feedback_id": number, "topic": topic}
        )
    rows["vote words"].append((number, f"{reason or ''}\n{question}\n{answer}"))
