from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
import sqlalchemy as sa

from app.api import vote_commits
from app.api.integrations.traces import SMALL_EXPORTS
from tests.support.databases import counting_queries
from tests.support.sending import Sender, three_spans
from tests.support.waiting import eventually


def in_one_commit(team, commit, requests):
    """Sends requests while the write lock is held, so that they are sure to meet in the queue."""
    with ThreadPoolExecutor(len(requests)) as pool:
        with team.operating() as operator:
            queue, replies = commit.queue(operator.project), []
            for request in requests:
                replies.append(pool.submit(request))
                eventually(lambda: queue.has_leader and len(queue.waiting) == len(replies) - 1)
        return [reply.result() for reply in replies]


@pytest.fixture
def together(team):
    def send(*votes):
        requests = []
        for user, fields in votes:
            body = {"message_id": "m1", "feedback_type": "positive"} | fields
            requests.append(partial(team.voter(user).post, "/feedback", json=body))
        return in_one_commit(team, vote_commits.VOTES, requests)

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


def test_scores_that_share_a_commit_share_their_statements(app, team):
    traces = [f"{n:032x}" for n in range(1, 7)]
    for n, trace in enumerate(traces):
        span_ids = [f"{n:015x}{k}" for k in "123"]
        Sender(team).spans(three_spans(trace, f"What is plan {n}?", f"u{n}", span_ids))
    first, *others = [partial(Sender(team).score, id=each, traceId=each) for each in traces]
    with counting_queries(app) as alone:
        first()
    with counting_queries(app) as five:
        in_one_commit(team, vote_commits.SCORES, others)
    # Each request looks up its key, and whether its trace is unread.
    assert len(five) - len(alone) < 2 * 4 + 4
    assert team.stats()["total_feedback"] == 6


def test_a_refused_signal_costs_no_other_its_vote(team):
    team.record()
    requests = []
    for user, chat in (("u1", None), ("u2", "unknown"), ("u3", None)):
        body = {"message_id": "m1", "signal": "not_helpful", "chat_id": chat}
        requests.append(partial(team.voter(user).post, "/api/v1/feedback", json=body))
    replies = in_one_commit(team, vote_commits.SIGNALS, requests)
    assert [reply.status_code for reply in replies] == [201, 404, 201]
    assert sorted(vote["user_id"] for vote in team.listed()) == ["u1", "u3"]


def test_one_users_signals_in_one_commit_count_in_the_order_sent(team):
    team.record()
    requests = []
    for signal, reason in (("inaccurate", "Old"), ("helpful", None), ("inaccurate", "New")):
        body = {"message_id": "m1", "signal": signal, "reason": reason}
        requests.append(partial(team.voter().post, "/api/v1/feedback", json=body))
    first, second, again = (r.json for r in in_one_commit(team, vote_commits.SIGNALS, requests))
    assert first == again != second
    votes = [(vote["feedback_type"], vote["reason"]) for vote in team.listed()]
    assert (votes, team.examples()) == ([("negative", "New")], [])


def test_small_exports_of_traces_that_wait_together_are_recorded_together(app, team):
    def export(n):
        span_ids = [f"{n:015x}{k}" for k in "123"]
        Sender(team).spans(three_spans(f"{n:032x}", f"What is plan {n}?", f"u{n}", span_ids))

    with counting_queries(app) as statements:
        in_one_commit(team, SMALL_EXPORTS, [partial(export, n) for n in range(1, 6)])
    # The first is under way before the others come.
    assert sum("INSERT INTO messages" in statement for statement in statements) == 2
    assert len(Sender(team).answers()) == 5
