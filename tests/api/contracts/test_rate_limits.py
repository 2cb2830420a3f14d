from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.jobs.privacy import forget_ended_windows
from app.models.base import db, utc_now
from app.models.rate_limits import RateWindow
from app.services.auth import rate_limits
from app.services.projects import projects
from tests.support.contracts import RUN, SIGNALS, guest, problem, short_error, signed_in
from tests.support.databases import counting_queries, takes_the_write_lock
from tests.support.team import ok

SHOP = "https://shop.example.com"
VOTE = {"message_id": "m1", "feedback_type": "positive", "question": "Open?", "answer": "Yes."}


def vote(client, address="127.0.0.1"):
    return client.post("/feedback", json=VOTE, environ_base={"REMOTE_ADDR": address})


def statuses(clients):
    return [vote(client).status_code for client in clients]


@pytest.fixture
def visitor(team):
    with team.operating() as operator:
        projects.change_settings(operator, allowed_origins=[SHOP])
    return lambda name: guest(team, name, x_project=team.path, origin=SHOP)


def test_a_burst_of_100_votes_by_one_user_passes_by_default(team):
    assert set(statuses([signed_in(team)] * 100)) == {201}


def test_a_user_s_limit_spans_the_contracts_and_spares_others(team, other_team, configure):
    configure(rate_limit_user=2)
    user = signed_in(team)
    assert statuses([user] * 3) == [201, 201, 429]
    refused = user.post(SIGNALS, json={"message_id": "m1", "signal": "unsafe"})
    assert "2 in 60 seconds" in short_error(refused, 429)
    assert 1 <= int(refused.headers["Retry-After"]) <= 60
    assert refused.headers["Access-Control-Allow-Origin"] == "*"
    problem(user.post(RUN, json={"conversationId": "c1", "type": "negative"}), 429)
    assert ok(user.get("/feedback/message/m1"))["feedback_type"] == "positive"
    assert statuses([signed_in(team, "u2"), signed_in(other_team)]) == [201, 201]


def test_an_ended_window_starts_again_and_is_swept(team, configure, monkeypatch):
    configure(rate_limit_user=1)
    user = signed_in(team)
    assert statuses([user, user, signed_in(team, "u2")]) == [201, 429, 201]
    monkeypatch.setattr(rate_limits, "utc_now", lambda: utc_now() + timedelta(seconds=60))
    assert statuses([user, user]) == [201, 429]
    with team.app.app_context():
        forget_ended_windows()
        assert db.session.scalars(sa.select(RateWindow.spent)).all() == [1]


def test_parallel_votes_cannot_pass_the_limit(team, configure, visitor):
    configure(rate_limit_visitor_address=3)
    with ThreadPoolExecutor(8) as pool:
        got = sorted(pool.map(lambda number: vote(visitor(f"v{number}")).status_code, range(8)))
    assert (got, len(team.listed())) == ([201] * 3 + [429] * 5, 3)


def test_a_visitor_is_limited_by_name_and_by_address(configure, visitor):
    configure(rate_limit_guest=1, rate_limit_visitor_address=2)
    assert statuses(map(visitor, "aabc")) == [201, 429, 201, 429]
    assert vote(visitor("c"), "192.0.2.1").status_code == 201


def test_one_ipv6_network_is_one_address(configure, visitor):
    configure(rate_limit_visitor_address=1)
    addresses = ["2001:db8::1", "2001:db8::2", "2001:db8:0:1::1", "192.0.2.1", "::ffff:192.0.2.1"]
    got = [vote(visitor(address), address).status_code for address in addresses]
    assert got == [201, 429, 201, 201, 429]


def test_refused_votes_count_too(team, configure):
    configure(rate_limit_guest_address=2)
    assert statuses(guest(team, name) for name in "abc") == [404, 404, 429]


def test_api_keys_are_unlimited_until_the_operator_sets_a_limit(team, other_team, configure):
    configure(rate_limit_user=1, rate_limit_guest=1)
    assert statuses([team.voter()] * 3) == [201] * 3
    configure(rate_limit_api_key=2)
    assert [team.api.get("/golden-examples").status_code for _ in range(3)] == [200, 200, 429]
    assert statuses([team.voter(), other_team.voter()]) == [429, 201]


def test_counting_a_vote_takes_no_commit_of_its_own(team):
    client = signed_in(team)
    with counting_queries(team.app) as statements:
        ok(vote(client), 201)

    assert len(list(filter(takes_the_write_lock, statements))) == 1
    assert any("INSERT INTO rate_windows" in statement for statement in statements)


def test_two_servers_on_one_database_share_a_limit(installation):
    key = installation.new_key()
    options = "--workers", 1, "--no-jobs"
    servers = [installation.serve(*options, GOLDLOOP_RATE_LIMIT_USER="2") for _ in range(2)]
    message = {"id": "m1", "question": "Open?", "answer": "Yes.", "user_id": "u1"}
    token = servers[0].client(key).post("/messages", json=message).json()["user_token"]
    got = [server.client(token).post("/feedback", json=VOTE).status_code for server in servers * 2]
    assert got == [201, 201, 429, 429]
