import time

import jwt
import pytest

from tests.support.team import ok

UP = {"message_id": "m1", "feedback_type": "positive"}


def token(team, secret=None, algorithm="HS256", **changes):
    claims = {"sub": "u1", "aud": team.path, "exp": time.time() + 60} | changes
    present = {name: value for name, value in claims.items() if value is not None}
    return jwt.encode(
        present, None if algorithm == "none" else secret or team.signing_secret, algorithm
    )


def test_a_token_that_the_team_signs_itself_votes(team):
    team.record(user_id="u1")
    assert ok(team.client(token(team)).post("/feedback", json=UP), 201)["user_id"] == "u1"


def test_a_whole_number_as_the_subject_is_that_user_id(team):
    team.record(user_id="42")
    assert ok(team.client(token(team, sub=42)).post("/feedback", json=UP), 201)["user_id"] == "42"


@pytest.mark.parametrize(
    "fault",
    [
        {"exp": 1},
        {"exp": None},
        {"sub": None},
        {"sub": True},
        {"sub": 4.2},
        {"sub": ["u1"]},
        {"sub": "x" * 257},
        {"aud": "acme/other"},
        {"aud": "acme/\x00\ud800"},
        {"aud": {"a": 1}},
        {"secret": "x" * 43},
        {"algorithm": "none"},
    ],
)
def test_a_faulty_token_is_401(team, fault):
    refusal = ok(team.client(token(team, **fault)).post("/feedback", json=UP), 401)
    assert refusal == {"detail": "Not authenticated"}


def test_only_a_well_signed_token_is_told_its_fault(team):
    def challenge(**fault):
        refusal = team.client(token(team, **fault)).post("/feedback", json=UP)
        return refusal.headers["WWW-Authenticate"]

    assert "The token has expired" in challenge(exp=1)
    assert "The token has no exp" in challenge(exp=None)
    assert challenge(exp=1, secret="x" * 43) == "Bearer"


@pytest.mark.parametrize("credential", [None, "glk_unknown", "junk", "a.b.c", "é"])
def test_authentication_is_checked_before_the_body(team, credential):
    assert ok(team.client(credential).post("/feedback", data="{"), 401) == {
        "detail": "Not authenticated"
    }


def test_an_end_user_may_only_vote(team):
    refusal = ok(team.client(token(team)).get("/feedback/admin/list"), 403)
    assert refusal == {"detail": "Insufficient permissions. Required: feedback.view"}


def test_a_guest_is_not_the_signed_in_user_of_the_same_id(team):
    team.record(user_id="u1", device_id="d1")
    ok(team.client(token(team)).post("/feedback", json=UP), 404)
    ok(team.client(x_user_id="u1", x_device_id="d2").post("/feedback", json=UP), 404)
    by_headers = ok(team.client(x_user_id="u1", x_device_id="d1").post("/feedback", json=UP), 201)
    by_token = ok(team.client(token(team, device_id="d1")).post("/feedback", json=UP), 201)
    assert by_headers["id"] == by_token["id"]


def test_guest_headers_do_not_open_shared_messages(team):
    team.record()
    ok(team.client(x_user_id="u1", x_device_id="d1").post("/feedback", json=UP), 404)


def test_a_guest_names_the_project_when_there_are_several(team, other_team):
    team.record(user_id="u1", device_id="d1")
    guest = team.client(x_user_id="u1", x_device_id="d1")
    assert "x-project" in ok(guest.post("/feedback", json=UP), 401)["detail"]
    ok(guest.post("/feedback", json=UP, headers={"x-project": team.path}), 201)


def test_a_key_votes_for_a_named_user_with_messages_write_only(team):
    team.record()
    assert "x-user-id" in ok(team.api.post("/feedback", json=UP), 400)["detail"]
    reader = team.client(team.key_with("feedback.view"), x_user_id="u1")
    assert "messages.write" in ok(reader.post("/feedback", json=UP), 403)["detail"]


def test_a_user_id_in_a_header_is_read_as_utf8(team):
    team.record(user_id="zoë")
    assert team.vote("positive", user="zoë".encode().decode("latin-1"))["user_id"] == "zoë"


def test_review_permission_decides_but_neither_deletes_nor_changes_settings(team):
    path = f"/feedback/admin/{team.rated()}"
    viewer, reviewer = (
        team.client(team.key_with(name)) for name in ("feedback.view", "feedback.review")
    )
    refusal = {"detail": "Insufficient permissions. Required: feedback.manage"}
    assert ok(viewer.post(f"{path}/dismiss"), 403) == refusal
    assert (
        ok(reviewer.delete(path), 403)
        == ok(reviewer.get("/feedback/admin/settings"), 403)
        == refusal
    )
    ok(reviewer.post(f"{path}/dismiss"))
    ok(team.client(team.key_with("feedback.manage")).post(f"{path}/restore"))


def test_another_projects_id_is_404(team, other_team):
    path = f"/feedback/admin/{team.rated()}"
    for response in (
        other_team.api.get(path),
        other_team.api.delete(path),
        other_team.api.post(f"{path}/dismiss"),
    ):
        assert ok(response, 404) == {"detail": "Feedback not found"}


def test_the_staff_cookie_works_for_the_named_project_else_the_latest(team, other_team):
    team.rated()
    staff = team.login("viewer")
    other_team.member("viewer")

    def total(**headers):
        return ok(staff.http.get("/feedback/admin/stats", headers=headers))["total_feedback"]

    assert (total(), total(**{"x-project": team.path})) == (0, 1)
    staff.get("inbox")
    assert total() == 1
    ok(staff.http.get("/feedback/admin/stats", headers={"x-project": "no/such"}), 403)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": "http://localhost", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Origin": "https://evil.example.com"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
def test_cross_site_writes_cannot_use_the_cookie(team, headers, status):
    ok(
        team.login("reviewer").http.post(
            f"/feedback/admin/{team.rated()}/dismiss", headers=headers
        ),
        status,
    )


def test_only_vote_routes_answer_other_origins_and_their_errors_do_too(team):
    anyone = team.client(origin="https://shop.example.com")
    preflight = anyone.options("/feedback/message/m1")
    assert preflight.status_code == 200
    assert "Authorization" in preflight.headers["Access-Control-Allow-Headers"]
    for response in (preflight, anyone.post("/feedback"), anyone.put("/feedback")):
        assert response.headers["Access-Control-Allow-Origin"] == "*"
        assert "Access-Control-Allow-Credentials" not in response.headers
    for response in (anyone.options("/messages"), team.api.get("/feedback/admin/list")):
        assert "Access-Control-Allow-Origin" not in response.headers


def test_unknown_routes_and_methods_answer_in_json(team):
    assert ok(team.api.get("/nothing"), 404) == {"detail": "Not found"}
    assert ok(team.api.put("/messages"), 405) == {"detail": "Method not allowed"}
