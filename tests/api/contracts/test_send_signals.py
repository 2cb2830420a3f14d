from datetime import datetime

import pytest

from app.database.transactions import writing
from app.services.staff import accounts
from tests.support.contracts import SIGNALS, failing_on, guest, short_error, signed_in
from tests.support.pages import PageClient
from tests.support.team import PASSWORD, ok

EXAMPLE = {
    "message_id": "turn_4f3a2c",
    "chat_id": "chat_8d1e9b",
    "trace_id": "4f3a2c1b8d1e9b00000000000000abcd",
    "signal": "not_helpful",
    "reason": "Mixed up which calendar to query.",
}
KINDS = ["helpful", "not_helpful", "inaccurate", "unsafe", "edit", "regenerate"]
HELPFUL = {"message_id": "m1", "signal": "helpful"}


def send(client, **fields):
    return client.post(SIGNALS, json=HELPFUL | fields)


def rows(client, **query):
    return ok(client.get(SIGNALS, query_string=query or {"message_id": "m1"}))["feedback"]


@pytest.mark.parametrize("credential", ["token", "cookie", "key"])
def test_the_example_is_stored_and_found_by_message_and_by_trace(team, credential):
    team.record("turn_4f3a2c", conversation_id="chat_8d1e9b")
    client = {
        "token": lambda: signed_in(team),
        "cookie": lambda: team.login("viewer").http,
        "key": team.voter,
    }[credential]()
    created = ok(client.post(SIGNALS, json=EXAMPLE), 201)
    (row,) = rows(client, message_id="turn_4f3a2c")
    assert rows(client, trace_id=EXAMPLE["trace_id"]) == [row]
    assert datetime.fromisoformat(row.pop("created_at")).tzname() == "UTC"
    assert row == EXAMPLE | created | {"user_id": team.listed()[0]["user_id"]}


def test_the_same_signal_again_keeps_its_id_and_replaces_its_details(team):
    team.record(conversation_id="c1")
    user = signed_in(team)
    first = ok(send(user, chat_id="c1", trace_id="t1", reason="Old"), 201)
    assert ok(send(user, trace_id="t2"), 201) == first
    (row,) = rows(user)
    assert (row["chat_id"], row["trace_id"], row["reason"]) == (None, "t2", None)
    assert rows(user, trace_id="t1") == []


def test_all_six_signals_coexist_newest_first(team):
    user = signed_in(team)
    for kind in KINDS:
        ok(send(user, signal=kind), 201)
    assert [row["signal"] for row in rows(user)] == KINDS[::-1]
    assert len(team.listed()) == 1


def test_nobody_reads_or_clears_the_signals_of_another_user_or_project(team, other_team):
    author = signed_in(team)
    ok(send(author, trace_id="t1"), 201)
    for stranger in (
        signed_in(team, "u2"),
        signed_in(other_team),
        other_team.voter(),
        guest(team, "u1", x_project=team.path),
        team.login("admin").http,
    ):
        assert rows(stranger) == rows(stranger, trace_id="t1") == []
        ok(stranger.delete(SIGNALS, query_string=HELPFUL), 204)
    assert len(rows(author)) == len(team.listed()) == 1


def test_clearing_answers_204_whether_or_not_the_signal_is_there(team):
    user = signed_in(team)
    ok(send(user), 201)
    ok(send(user, signal="regenerate"), 201)
    for _ in range(2):
        response = user.delete(SIGNALS, query_string=HELPFUL)
        assert (response.status_code, response.data) == (204, b"")
    assert [row["signal"] for row in rows(user)] == ["regenerate"]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("message_id", None),
        ("message_id", ""),
        ("signal", "great"),
        ("reason", "x" * 4097),
        ("reason", "x" * 16_384),
        *((field, "x" * 257) for field in ("message_id", "chat_id", "trace_id")),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_invalid_field_is_a_400_that_names_it(team, field, value):
    assert short_error(send(signed_in(team), **{field: value}), 400).startswith(field)


def test_malformed_json_is_400(team):
    assert "JSON" in short_error(signed_in(team).post(SIGNALS, data="{"), 400)


def test_limits_count_characters(team):
    ok(send(signed_in(team), message_id="退" * 256, reason="👍" * 4096), 201)


@pytest.mark.parametrize("fields", [{"reason": "x" * 16_385}, {"padding": "x" * 65_536}])
def test_an_oversized_reason_or_body_is_413(team, fields):
    assert "limit" in short_error(send(signed_in(team), **fields), 413)


@pytest.mark.parametrize(
    ("method", "query"),
    [
        ("GET", ""),
        ("GET", "message_id=m1&trace_id=t1"),
        ("DELETE", "message_id=m1"),
        ("DELETE", "signal=helpful"),
        ("DELETE", "message_id=m1&signal=great"),
    ],
)
def test_a_wrong_query_is_400(team, method, query):
    short_error(signed_in(team).open(f"{SIGNALS}?{query}", method=method), 400)


@pytest.mark.parametrize("method", ["POST", "GET", "DELETE"])
def test_no_user_is_401_before_the_input_is_looked_at(team, method):
    for client in (team.client(), team.client("junk"), team.api):
        short_error(client.open(SIGNALS, method=method, data="{"), 401)


def test_a_staff_member_with_no_project_is_403(app):
    with app.app_context(), writing():
        accounts.create("alone@example.com", PASSWORD)
    client = PageClient(app)
    client.log_in("alone@example.com", PASSWORD)
    short_error(send(client.http), 403)


def test_unknown_chats_and_those_of_others_are_the_same_404(team, other_team):
    team.record("theirs", conversation_id="c2", user_id="u2")
    other_team.record(conversation_id="c3")
    user = signed_in(team)
    refusals = {short_error(send(user, chat_id=chat), 404) for chat in ("c1", "c2", "c3")}
    assert refusals == {"Chat not found"}
    short_error(send(user, message_id="theirs", signal="regenerate"), 404)
    assert rows(user) == rows(user, message_id="theirs") == team.listed() == []


def test_a_cookie_s_signal_goes_to_the_project_that_owns_the_chat(team, other_team):
    team.record(conversation_id="ours")
    other_team.record(conversation_id="theirs")
    other_team.member("viewer")
    staff = team.login("viewer").http
    ok(send(staff, chat_id="ours"), 201)
    ok(send(staff, chat_id="theirs"), 201)
    assert len(team.listed()) == len(other_team.listed()) == 1
    assert [row["chat_id"] for row in rows(staff)] == ["theirs", "ours"]
    ok(staff.delete(SIGNALS, query_string=HELPFUL, headers={"x-project": team.path}), 204)
    assert [row["chat_id"] for row in rows(staff)] == ["theirs"]


@pytest.mark.parametrize("method", ["POST", "GET", "DELETE"])
def test_a_database_failure_is_500_and_only_the_log_has_the_cause(team, method, caplog):
    user = signed_in(team)
    ok(send(user), 201)
    with failing_on(team.app, "signals"):
        response = user.open(SIGNALS, method=method, json=HELPFUL, query_string=HELPFUL)
    assert short_error(response, 500) == "internal"
    assert "a private cause" in caplog.text


def test_routing_errors_have_the_contract_s_shape(team):
    short_error(team.api.get("/api/v1/nothing"), 404)
    response = team.api.put(SIGNALS)
    short_error(response, 405)
    assert response.headers["Access-Control-Allow-Origin"] == "*"
