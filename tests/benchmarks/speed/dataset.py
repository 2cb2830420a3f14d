"""Fills a project with votes, straight into the tables: the API would take too long."""

import random
import re
from collections import defaultdict
from datetime import timedelta
from uuid import uuid4

import sqlalchemy as sa

from app.database.backends import backend
from app.database.transactions import writing
from app.jobs.word_indexes import absorb_new_entries
from app.models.base import db, new_public_id, utc_now
from app.models.review import AnswerMatch
from app.models.todos import Task, Todo
from app.retrieval import embedders
from app.retrieval.matching.neighbours import word_vectors_of
from app.retrieval.word_index import FEEDBACK_WORDS, GOLDEN_WORDS
from app.services.counts import indexing
from app.services.golden import question_keys, recorded_questions
from tests.benchmarks.public_data import banking, json_lines, labelled
from tests.support.counting import count_changed_days

DAYS = 90
_VOTE_FILES = (
    "feedbackqa/who-votes.jsonl",
    "feedbackqa/australia-votes.jsonl",
    "oasst/votes.jsonl",
)
# Planted, so that their frequency is known at any size.
COMMON_WORD, RARE_WORD = "voucher", "quokka"
# Reviewed votes share these, of five phrasings each. Every auto-approved vote has its own.
APPROVED_EXAMPLES = 2000
_VOTES_AT_A_TIME, _BATCHES_AT_A_TIME = 2000, 50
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

    def __init__(self, data):
        rows = [row for name in _VOTE_FILES for row in json_lines(data / name)]
        self._intents = list(banking(data, "train").values())
        self._asked = [question for question, _ in labelled(banking(data, "test"))]
        self.chance = random.Random(1)
        self._questions = sorted({row["question"][:300] for row in rows})
        self._reasons = sorted({row["reason"] for row in rows if row.get("reason")})
        sentences = {s for row in rows for s in re.split(r"(?<=[.!?])\s+", row["answer"])}
        self._sentences = sorted(" ".join(s.split()) for s in sentences if 40 < len(s) < 300)

    def question(self):
        roll = self.chance.random()
        planted = COMMON_WORD if roll < 0.1 else RARE_WORD if roll > 0.9999 else ""
        return f"{self.chance.choice(self._questions)} {planted}".strip()

    def phrasings(self, count):
        """Real rewordings of one question, as an approved example has them."""
        return self.chance.sample(self.chance.choice(self._intents), count)

    def message(self):
        """Its question is worded as none before, so that no cache or stored vector helps."""
        return {
            "id": str(uuid4()),
            "user_id": str(uuid4()),
            "conversation_id": str(uuid4()),
            "question": f"{self.chance.choice(self._asked)} Order {self.chance.randrange(10**6)}.",
            "answer": self.answer(),
        }

    def answer(self):
        return " ".join(self.chance.choices(self._sentences, k=self.chance.randint(2, 7)))

    def reason(self, feedback_type):
        given = self.chance.random() < (0.7 if feedback_type == "negative" else 0.1)
        return self.chance.choice(self._reasons) if given else None


def fill(project, size, texts):
    """Each user has five conversations, each with one answer and the user's vote on it."""
    start, step = utc_now() - timedelta(days=DAYS - 1), timedelta(days=DAYS - 1) / size
    topics, library = {}, _Library()
    for first in range(1, size + 1, _VOTES_AT_A_TIME):
        rows = defaultdict(list)
        for number in range(first, min(first + _VOTES_AT_A_TIME, size + 1)):
            _add_vote(rows, project.id, number, start + number * step, texts, topics, library)
        with writing(project):
            for table in db.metadata.sorted_tables:
                if rows[table.name]:
                    _insert(table, rows[table.name])
            FEEDBACK_WORDS.store(dict(rows["vote words"]))
            GOLDEN_WORDS.store(dict(rows["example words"]))
    with writing(project):
        project.library_version = size
    match_the_questions(project, size)
    catch_up(project)


def match_the_questions(project, size):
    """Notes that the library answers none of them, which would take the worker an hour to find."""
    words = {}
    for first in range(1, size + 1, _VOTES_AT_A_TIME):
        questions = recorded_questions.questions_of(range(first, first + _VOTES_AT_A_TIME))
        new = list(set(questions.values()) - words.keys())
        words.update(zip(new, map(embedders.to_bytes, word_vectors_of(new)), strict=True))
        unmatched = {"project_id": project.id, "is_fixed": False}
        rows = [unmatched | {"message_id": key, "words": words[q]} for key, q in questions.items()]
        with writing(project):
            _insert(AnswerMatch.__table__, rows)
    with writing(project):
        project.matched_version = size


def catch_up(project):
    """Does the worker's part without its rests. Every answer is in a topic already."""
    more = True
    while more:
        with writing(project):
            more = all(indexing.index_some(project) for _ in range(_BATCHES_AT_A_TIME))
        absorb_new_entries()
    with writing(project):
        db.session.execute(
            sa.delete(Todo).where(Todo.task.in_([Task.GROUP_ANSWER, Task.GROUP_RATED_ANSWER]))
        )
        backend().after_bulk_load(db.session.connection(), db.metadata.sorted_tables)
    count_changed_days()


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


class _Library:
    """Keeps to the rule that one example serves each question."""

    def __init__(self):
        self.approved, self._serving = [], {}

    def add(self, rows, example, texts, by_a_person):
        number, project_id = example["id"], example["project_id"]
        asked = [example["question"]]
        if by_a_person:
            self.approved.append(number)
            asked = [f"{question} Case {number}." for question in texts.phrasings(5)]
        keys = [question_keys.key_of(project_id, None, question) for question in asked]
        winner = self._serving.setdefault(keys[0], number)
        rows["golden_examples"].append(
            example
            | {
                "question": asked[0],
                "question_key": keys[0],
                "message_id": number,
                "approval": "human" if by_a_person else "auto",
                "state": "active" if winner == number else "retired",
                "superseded_by_id": None if winner == number else winner,
                "library_version": number if by_a_person else 0,
                "updated_at": example["created_at"],
            }
        )
        rows["golden_phrasings"] += [
            {"example_id": number, "text": question, "question_key": key}
            for question, key in zip(asked[1:], keys[1:], strict=True)
        ]
        if by_a_person:
            rows["example words"].append((number, [*asked, example["answer"]]))


def _add_vote(rows, project_id, number, at, texts, topics, library):
    chance, user = texts.chance, (number + 4) // 5
    ((feedback_type, status),) = chance.choices(list(_FATES), list(_FATES.values()))
    question, answer, reason = texts.question(), texts.answer(), texts.reason(feedback_type)
    row = {"id": number, "project_id": project_id, "created_at": at}
    labels = {"agent_id": f"agent-{chance.randrange(5)}", "model": f"model-{chance.randrange(3)}"}
    decided = status in ("reviewed", "dismissed")

    if number % 5 == 1:
        person = {"id": user, "project_id": project_id, "kind": "signed_in"}
        rows["end_users"].append(person | {"external_id": new_public_id()})
    rows["conversations"].append(
        row | {"external_id": new_public_id(), "owner_id": user, "recorded": True}
    )
    message = {"external_id": new_public_id(), "conversation_id": number, "text_state": "recorded"}
    rows["messages"].append(row | labels | message | {"question": question, "answer": answer})
    example_id = None
    if status == "reviewed" and len(library.approved) == APPROVED_EXAMPLES:
        example_id = chance.choice(library.approved)
    elif status in ("auto_approved", "reviewed"):
        golden = texts.answer() if feedback_type == "negative" else answer
        words = {"question": question, "answer": golden, "original_answer": answer}
        library.add(rows, row | words, texts, by_a_person=decided)
        example_id = number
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
            "golden_example_id": example_id,
            "reviewed_at": at + timedelta(hours=chance.expovariate(1 / 20)) if decided else None,
        }
    )
    topic = topics.setdefault(question, number)
    if topic == number:
        first = {"message_id": number, "first_asked_at": at, "search_text": question.lower()}
        rows["topics"].append({"id": number, "project_id": project_id} | first)
    place = {"message_id": number, "topic_id": topic, "own_topic_id": topic, "weight": 1}
    rows["topic_answers"].append(row | place | {"agent_id": labels["agent_id"], "recorded": True})
    if reason:
        rows["vote words"].append((number, [reason, question, answer]))
