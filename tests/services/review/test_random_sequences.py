"""Seeded sequences of votes, decisions and erasures, with the rules checked after each step."""

import os
from collections import Counter
from dataclasses import dataclass

import pytest
import sqlalchemy as sa

from app.models.base import db
from tests.support.hooks import add_webhook
from tests.support.random_steps import SHOP, Players

SEQUENCES = int(os.environ.get("GOLDLOOP_TEST_SEQUENCES", "100"))
STEPS = 24
WEIGHTS = {
    "vote": 9,
    "vote_on_a_chat": 3,
    "withdraw": 3,
    "record": 1,
    "give_an_owner": 0.5,
    "switch": 1,
    "resolve": 4,
    "approve": 5,
    "dismiss": 2,
    "reopen": 4,
    "bulk": 1,
    "undo": 4,
    "delete_vote": 1,
    "edit_example": 4,
    "delete_example": 1.5,
    "erase": 1.5,
}
BY_VOTERS = ("vote", "vote_on_a_chat", "withdraw", "record", "give_an_owner")
QUERIES = {
    "votes": """SELECT f.*, u.external_id AS user, m.text_state,
        coalesce(m.external_id, c.external_id) AS target FROM feedback f
        JOIN end_users u ON u.id = f.voter_id LEFT JOIN messages m ON m.id = f.message_id
        LEFT JOIN conversations c ON c.id = f.conversation_id ORDER BY f.id""",
    "examples": "SELECT * FROM golden_examples ORDER BY id",
    "phrasings": "SELECT example_id, text FROM golden_phrasings ORDER BY id",
    "revisions": "SELECT CAST(content AS text) AS content FROM golden_revisions",
    "deliveries": "SELECT id, event, subject FROM webhook_deliveries",
    "totals": "SELECT status, feedback_type, votes FROM count_totals",
    "counted_examples": "SELECT examples FROM count_slots",
}


@dataclass
class Stored:
    votes: list
    examples: list
    phrasings: list
    revisions: list
    deliveries: list
    totals: list
    counted_examples: list

    @classmethod
    def read(cls, app):
        with app.app_context(), db.engine.connect() as connection:
            return cls(**{n: connection.execute(sa.text(q)).all() for n, q in QUERIES.items()})

    def example(self, example_id):
        return next((each for each in self.examples if each.id == example_id), None)

    def asks(self, example):
        others = (each.text for each in self.phrasings if each.example_id == example.id)
        return example.question, *others

    def content(self, example):
        return self.asks(example), example.answer, example.approval, example.state


def check_votes(now, said):
    assert {(v.user, v.target): (v.feedback_type, v.reason) for v in now.votes} == said
    assert len(now.votes) == len(said)
    for vote in now.votes:
        example = now.example(vote.golden_example_id)
        assert (vote.reviewed_at is not None) == (vote.status in ("reviewed", "dismissed"))
        if vote.status == "auto_approved":
            assert (bool(example), vote.anonymous, vote.text_state) == (True, False, "recorded")
        elif example:
            assert (vote.status, example.approval) == ("reviewed", "human")


def check_one_example_for_each_answer(before, now, revived):
    """Only a person who brings a retired example back can give an answer a second one."""
    revived |= {each.id for each in before.examples if each.state == "retired"}
    for message_id in {vote.message_id for vote in now.votes} - {None}:
        joined = {vote.golden_example_id for vote in now.votes if vote.message_id == message_id}
        own = [e for e in now.examples if e.message_id == message_id or e.id in joined]
        assert sum(e.state != "retired" and e.id not in revived for e in own) <= 1


def check_examples(now):
    for example in now.examples:
        assert (example.answer is None) == (example.state == "draft")
        if example.approval == "human" or is_retired_by_a_person(example):
            continue
        behind = {v.feedback_type for v in now.votes if v.golden_example_id == example.id}
        assert behind == {"negative" if example.state == "draft" else "positive"}
        assert example.state == "draft" or not any(
            (v.message_id, v.feedback_type, v.anonymous) == (example.message_id, "negative", False)
            and v.status != "dismissed"
            for v in now.votes
        )


def check_one_answer_for_each_question(now):
    served = Counter(
        (example.agent_id, phrasing)
        for example in now.examples
        if example.state == "active"
        for phrasing in {each.lower().rstrip("?") for each in now.asks(example)}
    )
    assert set(served.values()) <= {1}, "Two served examples share a phrasing"
    for example in now.examples:
        if example.superseded_by_id:
            assert (example.state, bool(now.example(example.superseded_by_id))) == ("retired", True)
            # A liked answer gives way only for as long as another one is served.
            assert (
                example.approval == "human"
                or (example.agent_id, example.question.lower().rstrip("?")) in served
            )


def is_retired_by_a_person(example):
    return example.state == "retired" and not example.superseded_by_id


def check_counts(now):
    kept = Counter()
    for total in now.totals:
        kept[total.status, total.feedback_type] += total.votes
    assert kept == Counter((vote.status, vote.feedback_type) for vote in now.votes)
    linked = {vote.golden_example_id for vote in now.votes} - {None}
    assert sum(slot.examples for slot in now.counted_examples) == len(linked)


def check_webhooks(before, now):
    """Each change is announced once, and nothing else is."""
    latest = max((each.id for each in before.deliveries), default=0)
    heard = Counter((each.event, each.subject) for each in now.deliveries if each.id > latest)
    expected = Counter()
    updates = {
        "feedback": {"updated": ("feedback_type", "reason"), "status_changed": ("status",)},
        "golden_example": {"updated": ("version", "flag")},
    }
    for kind, name in (("feedback", "votes"), ("golden_example", "examples")):
        old, new = ({r.public_id: r for r in getattr(s, name)} for s in (before, now))
        expected[f"{kind}.deleted", None] = len(old.keys() - new.keys())
        expected.update((f"{kind}.created", key) for key in new.keys() - old.keys())
        expected.update(
            (f"{kind}.{event}", key)
            for key in old.keys() & new.keys()
            for event, columns in updates[kind].items()
            if any(getattr(old[key], column) != getattr(new[key], column) for column in columns)
        )
    assert heard == expected


def check_voters_leave_the_teams_work(before, now):
    for example in before.examples:
        if example.approval == "human" or is_retired_by_a_person(example):
            kept = now.example(example.id)
            assert kept, "An approved or retired example went with a vote"
            assert now.content(kept) == before.content(example)


def check_resolving(now, reply, vote, answer):
    if reply.status_code == 200:
        example = next(e for e in now.examples if e.public_id == reply.json["golden_example_id"])
        assert example.answer == (answer or example.answer)
        assert example.state == "active" or "outranks" in reply.json["warnings"][0]
    elif answer:
        assert (vote.status, vote.golden_example_id is not None) == ("reviewed", True)


def check_erasure(now, user):
    """Their name is left only in approved examples, which a person is asked to check."""
    assert not [each for each in now.revisions if f"zz{user}" in each.content]
    for example in now.examples:
        if f"zz{user}" in " ".join(now.asks(example)):
            assert (example.approval, example.flag is not None) == ("human", True)


@pytest.mark.parametrize("seed", range(SEQUENCES))
def test_the_rules_hold_after_every_step(app, team, admin, seed):
    add_webhook(team, include_auto=True)
    with team.operating() as operator:
        operator.project.allowed_origins = [SHOP]
    players, versions, erased, revived = Players(team, admin, seed), {}, set(), set()
    for name in ("m1", "m2", "own"):
        players.record(name)
    now = Stored.read(app)

    # Each sequence leans towards some steps, so that it goes deep into them.
    weights = [weight * players.pick([0.2, 1, 3]) for weight in WEIGHTS.values()]
    middle = players.chance.choices(list(WEIGHTS), weights, k=STEPS)
    for step in ["vote", "vote", "vote_on_a_chat", *middle, "erase", "erase"]:
        players.votes, players.examples, players.details = now.votes, now.examples, {}
        reply = getattr(players, step)()
        if reply is None:
            continue
        print(step, reply.request.path, reply.status_code, players.details)
        assert reply.status_code < 500
        before, now = now, Stored.read(app)
        check_votes(now, players.said)
        check_one_example_for_each_answer(before, now, revived)
        check_examples(now)
        check_one_answer_for_each_question(now)
        check_counts(now)
        check_webhooks(before, now)
        for example in now.examples:
            content = now.content(example)
            assert versions.setdefault((example.id, example.version), content) == content
        if step in BY_VOTERS:
            check_voters_leave_the_teams_work(before, now)
        elif step == "resolve":
            check_resolving(now, reply, **players.details)
        elif step == "erase" and (user := players.details["user"]) not in erased:
            # Only once, because a flagged example keeps the name, and an edit clears its flag.
            erased.add(user)
            check_erasure(now, user)
