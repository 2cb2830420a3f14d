"""Seeded sequences of votes, decisions and erasures, with the rules checked after each step."""

import os
from collections import Counter
from dataclasses import dataclass

import pytest
import sqlalchemy as sa

from app.models.base import db
from app.models.feedback import FeedbackType, Status
from tests.support.counting import count_changed_days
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
    "approve": 7,
    "hand_over": 2,
    "close": 1,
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
AT_THE_DESK = ("approve", "hand_over", "close", "dismiss", "reopen", "bulk")
# These name the example or the text, which is the choice. Undo is checked on its own.
DELIBERATE = ("edit_example", "delete_example", "delete_vote", "erase", "undo")
QUERIES = {
    "votes": """SELECT f.*, u.external_id AS user, m.text_state,
        coalesce(m.external_id, c.external_id) AS target FROM feedback f
        JOIN end_users u ON u.id = f.voter_id LEFT JOIN messages m ON m.id = f.message_id
        LEFT JOIN conversations c ON c.id = f.conversation_id ORDER BY f.id""",
    "examples": "SELECT * FROM golden_examples ORDER BY id",
    "phrasings": "SELECT example_id, text FROM golden_phrasings ORDER BY id",
    "revisions": "SELECT CAST(content AS text) AS content FROM golden_revisions",
    "deliveries": "SELECT id, event, subject FROM webhook_deliveries",
}


@dataclass
class Stored:
    votes: list
    examples: list
    phrasings: list
    revisions: list
    deliveries: list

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

    def served(self):
        """The approved answer to each question, for each agent."""
        return {
            (example.agent_id, phrasing.lower().rstrip("?")): example.answer
            for example in self.examples
            if (example.state, example.approval) == ("active", "human")
            for phrasing in self.asks(example)
        }

    def votes_and_library(self):
        """All that undo must bring back. Versions only ever rise."""
        reviews = [
            (v.id, v.status, v.golden_example_id, v.assignee_id, v.reviewed_at, v.reviewed_by)
            for v in self.votes
        ]
        library = [
            (e.public_id, self.content(e), e.superseded_by_id, e.agent_id, e.flag, e.assignee_id)
            for e in self.examples
        ]
        return reviews, library


def is_proposal(example):
    return (example.state, example.approval) == ("draft", "human")


def check_served_answers(before, now, step, details, needs_sign_off):
    """No action changes a served answer unless the person chose that, having seen it."""
    if step in DELIBERATE or (step == "resolve" and details["answer"]):
        return
    old, new = before.served(), now.served()
    if needs_sign_off and step in AT_THE_DESK and old != new:
        gone = {e.id for e in filter(is_proposal, before.examples)} - {e.id for e in now.examples}
        assert gone, "The bot's answers changed with no proposal signed off"
    for question, answer in old.items():
        if new.get(question) == answer or (step == "reopen" and question not in new):
            continue
        assert step == "approve", f"{step} changed the answer to {question}"
        was_disliked = (details["vote"].feedback_type, answer) == ("negative", "Original.")
        shown = " ".join(details["agreed_to"])
        assert was_disliked or all(word.strip(".") in shown for word in answer.split()[:2])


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
    """Only a person can give an answer a second one: by writing it, or by bringing it back."""
    revived |= {each.id for each in before.examples if each.state == "retired"}
    for message_id in {vote.message_id for vote in now.votes} - {None}:
        joined = {vote.golden_example_id for vote in now.votes if vote.message_id == message_id}
        own = [e for e in now.examples if e.message_id == message_id or e.id in joined]
        in_use = [e.approval for e in own if e.state != "retired" and e.id not in revived]
        assert in_use == ["auto"] or "auto" not in in_use


def check_examples(now):
    for example in now.examples:
        assert (example.answer is None) == (example.state == "draft" and example.approval == "auto")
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


def check_counts(now, team):
    statuses = Counter(vote.status for vote in now.votes)
    types = Counter(vote.feedback_type for vote in now.votes)
    assert team.stats() == {
        "total_feedback": len(now.votes),
        "golden_examples_count": len({vote.golden_example_id for vote in now.votes} - {None}),
        **{f"{kind}_count": types[kind] for kind in FeedbackType},
        **{f"{status}_count": statuses[status] for status in Status},
    }
    if len(now.deliveries) % 4 == 0:
        # The next step then has stored counts to outdate.
        with team.app.app_context():
            count_changed_days()


def check_webhooks(before, now):
    """Each change is announced once, and nothing else is."""
    latest = max((each.id for each in before.deliveries), default=0)
    sent = [each for each in now.deliveries if each.id > latest and each.event != "review.assigned"]
    heard = Counter((each.event, each.subject) for each in sent)
    expected = Counter()
    updates = {
        "feedback": {"updated": ("feedback_type", "reason"), "status_changed": ("status",)},
        "golden_example": {"updated": ("version", "flag")},
    }
    for kind, name in (("feedback", "votes"), ("golden_example", "examples")):
        old, new = (
            {r.public_id: r for r in getattr(s, name) if name == "votes" or not is_proposal(r)}
            for s in (before, now)
        )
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
        if is_proposal(example):
            continue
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
def test_the_rules_hold_after_every_step(app, team, admin, reviewer, seed):
    add_webhook(team, include_auto=True)
    needs_sign_off = seed % 5 == 4
    with team.operating() as operator:
        operator.project.allowed_origins = [SHOP]
        operator.project.require_sign_off = needs_sign_off
    players, versions, erased, revived = Players(team, admin, reviewer, seed), {}, set(), set()
    for name in ("m1", "m2", "own"):
        players.record(name)

    def take(step, before):
        players.votes, players.examples, players.details = before.votes, before.examples, {}
        reply = getattr(players, step)()
        if reply is None:
            return before
        print(step, reply.request.path, reply.status_code, players.details)
        assert reply.status_code < 500
        now = Stored.read(app)
        check_votes(now, players.said)
        check_one_example_for_each_answer(before, now, revived)
        check_examples(now)
        check_one_answer_for_each_question(now)
        check_served_answers(before, now, step, players.details, needs_sign_off)
        check_counts(now, team)
        check_webhooks(before, now)
        for example in now.examples:
            content = now.content(example)
            assert versions.setdefault((example.public_id, example.version), content) == content
        if step in BY_VOTERS:
            check_voters_leave_the_teams_work(before, now)
        elif step == "resolve":
            check_resolving(now, reply, **players.details)
        elif step == "erase" and (user := players.details["user"]) not in erased:
            # Only once, because a flagged example keeps the name, and an edit clears its flag.
            erased.add(user)
            check_erasure(now, user)
        return now

    # Each sequence leans towards some steps, so that it goes deep into them.
    weights = [weight * players.pick([0.2, 1, 3]) for weight in WEIGHTS.values()]
    middle = players.chance.choices(list(WEIGHTS), weights, k=STEPS)
    now = Stored.read(app)
    for step in ["vote", "vote", "vote_on_a_chat", *middle, "erase", "erase"]:
        before, now = now, take(step, now)
        has_changed = now.votes_and_library() != before.votes_and_library()
        if step in AT_THE_DESK and has_changed and players.chance.random() < 0.3:
            now = take("undo", now)
            assert now.votes_and_library() == before.votes_and_library()
