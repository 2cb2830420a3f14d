"""A first vote takes a quicker path than any other, and must leave the very same rows."""

from itertools import product

import sqlalchemy as sa

from app.models.base import db
from app.services.votes import first_votes
from tests.support import databases
from tests.support.contracts import guest
from tests.support.team import Team
from tests.support.traces import absorb_new_words

ORIGIN = "https://shop.example.com"
ANSWERS = ("Ten days.", "<think>Hm</think>Café days.", "<think>unfinished")
OWNERS = ({}, {"user_id": "u1"}, {"user_id": "u2"}, {"user_id": "u1", "device_id": "d"})
# What tells one run from another.
UNREPEATABLE = ("id", "_id", "_at")


def voters(team):
    claims = {"id": "for-token", "user_id": "u1", "user_email": "new@example.com"}
    token = team.record(**claims, conversation_id="c")["user_token"]
    team.api.post("/messages", json=claims | {"question": "Q", "answer": "A", "user_email": "o@ld"})
    visitor = guest(team, "u1", "d", x_project=team.path, origin=ORIGIN)
    return team.voter(), team.client(token), guest(team, "u1", "d"), visitor


def stored_rows():
    links = """SELECT m.external_id, c.external_id, u.external_id, u.kind, f.agent_id, e.question
        FROM feedback f JOIN messages m ON m.id = f.message_id
        JOIN conversations c ON c.id = f.conversation_id JOIN end_users u ON u.id = f.voter_id
        LEFT JOIN golden_examples e ON e.id = f.golden_example_id AND e.message_id = m.id"""
    absorb_new_words()
    queries = [links, "SELECT terms FROM words_feedback", "SELECT terms FROM words_golden_examples"]
    for name in ("feedback", "golden_examples", "end_users", "audit_events", "count_totals"):
        columns = [c.name for c in db.metadata.tables[name].c if not c.name.endswith(UNREPEATABLE)]
        queries.append(f"SELECT {', '.join(columns)} FROM {name}")
    return [sorted(map(str, db.session.execute(sa.text(query)))) for query in queries]


def vote_in_every_way(app):
    team, replies = Team(app, "acme/support"), []
    with team.operating() as operator:
        operator.project.allowed_origins = [ORIGIN]
    ways = list(product(voters(team), OWNERS, ("positive", "negative"), (False, True)))
    for number, (voter, owner, feedback_type, negatives_on) in enumerate(ways):
        team.switch(auto_approve_positive=not negatives_on, auto_approve_negative=negatives_on)
        labels = {"conversation_id": f"c{number}", "agent_id": "shop", "model": "m"}
        team.record(f"m{number}", answer=ANSWERS[number % 3], **owner, **labels)
        body = {"feedback_type": feedback_type, "reason": " " if number % 5 else "Too slow"}
        reply = voter.post("/feedback", json=body | {"message_id": f"m{number}"})
        replies.append((reply.status_code, reply.json | {"id": None, "created_at": None}))
    with app.app_context():
        return replies, stored_rows(), team.stats()


def test_both_paths_give_the_same_replies_and_rows(app, monkeypatch):
    quick_path, taken = first_votes.cast, []

    def noting(*arguments):
        receipts = quick_path(*arguments)
        taken.extend(receipts)
        return receipts

    monkeypatch.setattr(first_votes, "cast", noting)
    quick = vote_in_every_way(app)
    databases.empty(app)
    monkeypatch.setattr(first_votes, "cast", lambda *_: {})

    assert vote_in_every_way(app) == quick
    assert len(taken) == quick[2]["total_feedback"] > quick[2]["auto_approved_count"] > 0
