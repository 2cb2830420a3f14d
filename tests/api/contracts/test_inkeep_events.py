"""The bodies are shaped as `@inkeep/agents-ui` 0.17.8 sends them."""

import pytest

from tests.support.team import ok

IDS = {"conversationId": "conv_1", "messageId": "srv-1"}
THUMB = IDS | {"question": "Refunds?", "answer": "14 days.", "details": "It is 30 days"}


def event(kind="negative", **changes):
    metadata = {"widgetLibraryVersion": "0.17.8"} | THUMB | changes
    name = f"assistant_{kind}_feedback_submitted"
    return {"type": name, **IDS, "properties": {"tags": ["docs"]}, "metadata": metadata}


@pytest.fixture
def widget(team):
    return team.client(team.record("other", user_id="u1")["user_token"], x_inkeep_app_id="app_1")


@pytest.mark.parametrize("order", [1, -1])
def test_a_thumbs_two_requests_make_one_vote_with_its_text(team, widget, order):
    plain = IDS | {"type": "negative", "details": THUMB["details"]}
    for route, body, status in (("feedback", plain, 201), ("events", event(), 204))[::order]:
        ok(widget.post(f"/run/v1/{route}", json=body), status)
    (vote,) = team.listed()
    said = [vote[name] for name in ("original_query", "original_response", "reason", "chat_id")]
    assert said == ["Refunds?", "14 days.", "It is 30 days", "conv_1"]


def test_a_like_with_a_browsers_text_is_not_auto_approved(team, widget):
    ok(widget.post("/run/v1/events", json=event("positive")), 204)
    assert [(v["feedback_type"], v["status"]) for v in team.listed()] == [("positive", "pending")]


def test_other_events_store_nothing_and_leave_the_user_their_votes(team, widget, configure):
    configure(rate_limit_user=2)
    for _ in range(5):
        other = {"type": "user_message_submitted", "metadata": THUMB}
        ok(widget.post("/run/v1/events", json=other), 204)
    assert team.listed() == []
    ok(widget.post("/run/v1/events", json=event()), 204)


def test_a_faulty_or_foreign_thumb_is_refused(team, widget):
    team.record("theirs", user_id="u2")
    ok(widget.post("/run/v1/events", json=event(messageId="theirs")), 403)
    refusal = ok(widget.post("/run/v1/events", json=event(messageId=None)), 400)
    assert refusal["detail"].startswith("metadata.messageId")
    ok(team.client("a-session-of-inkeeps").post("/run/v1/events", json=event()), 401)
    assert team.listed() == []


def test_a_page_on_an_allowed_origin_can_forward_a_visitors_thumb(team):
    with team.operating() as operator:
        operator.project.allowed_origins = ["https://docs.example.com"]
    guest = {"x_user_id": "v1", "x_device_id": "v1", "x_project": team.path}
    body = {"type": event()["type"], "properties": THUMB}
    for origin, status in (("https://other.example.com", 403), ("https://docs.example.com", 204)):
        ok(team.client(origin=origin, **guest).post("/run/v1/events", json=body), status)
    assert [vote["original_response"] for vote in team.listed()] == ["14 days."]


@pytest.mark.parametrize("route", ["feedback", "events"])
def test_the_widgets_headers_pass_the_preflight(team, route):
    headers = team.client().options(f"/run/v1/{route}").headers
    assert headers["Access-Control-Allow-Origin"] == "*"
    assert "x-inkeep-app-id" in headers["Access-Control-Allow-Headers"].lower()
