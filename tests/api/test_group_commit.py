from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from app.api import vote_commits
from tests.support.databases import counting_queries
from tests.support.waiting import eventually


@pytest.fixture
def together(team):
    """Sends votes while the write lock is held, so that they are sure to meet in the queue."""

    def send(*votes):
        with ThreadPoolExecutor(len(votes)) as pool:
            with team.operating() as operator:
                queue, replies = vote_commits.VOTES.queue(operator.project), []
                for user, fields in votes:
                    body = {"message_id": "m1", "feedback_type": "positive"} | fields
                    replies.append(pool.submit(team.voter(user).post, "/feedback", json=body))
                    eventually(lambda: queue.has_leader and len(queue.waiting) == len(replies) - 1)
            return [reply.result() for reply in replies]

    return send


def test_each_vote_gets_its_own_reply(team, together):
    team.record()
    replies = together(
        ("u1", {}),
        ("u2", {"message_id": "unknown"}),
        ("u3", {}),
        ("u1", {"feedback_type": "negative"}),
    )
    assert [reply.status_code for reply in replies] == [201, 404, 201, 201]
    assert [
        (r.json["user_id"], r.json["feedback_type"]) for r in replies if r.status_code == 201
    ] == [
        ("u1", "positive"),
        ("u3", "positive"),
        ("u1", "negative"),
    ]
    assert (team.stats()["total_feedback"], team.examples()) == (2, [])


def test_a_vote_that_crashes_costs_no_other_its_vote(team, together):
    def crash(_connection, _cursor, statement, parameters, *_):
        assert not (statement.startswith("INSERT INTO feedback") and "crash" in str(parameters))

    team.record()
    sa.event.listen(sa.Engine, "before_cursor_execute", crash)
    try:
        first, faulty, last = together(("u1", {}), ("u2", {"reason": "crash"}), ("u3", {}))
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", crash)
    assert (first.status_code, last.status_code, team.stats()["total_feedback"]) == (201, 201, 2)
    assert (faulty.status_code, faulty.json) == (500, {"detail": "Failed to submit feedback"})


def test_votes_that_share_a_commit_share_their_reads(app, team, together):
    for n in range(6):
        team.record(f"m{n}", f"What is plan {n}?")
    with counting_queries(app) as alone:
        team.vote("positive", "u0", "m0")
    with counting_queries(app) as five:
        together(*((f"u{n}", {"message_id": f"m{n}"}) for n in range(1, 6)))
    # Each request looks its own key up. The lock is taken once more by the test itself.
    assert len(five) - len(alone) < 4 + 4
    assert sum("INSERT INTO feedback" in statement for statement in five) == 1
