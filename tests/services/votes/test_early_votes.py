"""Votes that a browser sends, with the text, before the backend has recorded the message."""

from app.services.projects import projects
from tests.support.team import ok

INLINE = {"message_id": "m1", "question": "Inline question?", "answer": "Inline answer."}
SHOP = "https://shop.example.com"


def early_vote(team, user, feedback_type="positive"):
    token = team.record(f"other-{user}", user_id=user)["user_token"]
    body = INLINE | {"feedback_type": feedback_type}
    return ok(team.client(token).post("/feedback", json=body), 201)["id"]


def visitor(team, origin=SHOP, user="v1"):
    with team.operating() as operator:
        projects.change_settings(operator, allowed_origins=[SHOP])
    return team.client(x_user_id=user, x_device_id="d1", x_project=team.path, origin=origin)


def test_unverified_text_is_shown_but_approves_nothing(team):
    item = team.detail(early_vote(team, "u1"))
    assert (item["status"], item["original_response"]) == ("pending", "Inline answer.")


def test_recording_replaces_the_text_drops_strangers_and_approves_the_owner(team):
    owners = early_vote(team, "u1")
    early_vote(team, "stranger", "negative")
    team.record(answer="Real answer.", user_id="u1", conversation_id="c1", agent_id="billing")

    (item,) = team.listed(search="real", agent_id="billing")
    assert (item["id"], item["status"], item["chat_id"]) == (owners, "auto_approved", "c1")
    assert item["golden_response"] == "Real answer."
    assert (team.stats()["total_feedback"], team.listed(search="inline")) == (1, [])


def test_all_early_votes_stay_on_a_shared_message(team):
    early_vote(team, "u1")
    early_vote(team, "u2", "negative")
    team.record()
    assert [item["status"] for item in team.listed()] == ["pending", "pending"]


def test_a_visitor_votes_from_an_allowed_origin_only(team):
    body = INLINE | {"feedback_type": "positive"}
    ok(visitor(team, "https://evil.example.com").post("/feedback", json=body), 404)
    assert ok(visitor(team).post("/feedback", json=body), 201)["status"] == "pending"
    team.record()
    assert (team.listed()[0]["status"], team.examples()) == ("pending", [])


def test_a_visitors_negative_blocks_and_starts_nothing(team):
    team.switch(auto_approve_negative=True)
    positive = team.rated("positive")
    vote = ok(visitor(team).post("/feedback", json=INLINE | {"feedback_type": "negative"}), 201)
    assert (vote["status"], team.status(positive)) == ("pending", "auto_approved")
    assert team.vote("positive", "u2")["status"] == "auto_approved"
