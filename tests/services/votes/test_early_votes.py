"""Votes that a browser sends, with the text, before the backend has recorded the message."""

import pytest

from app.services.projects import projects
from tests.support.contracts import RUN, SIGNALS, signed_in
from tests.support.team import ANSWER, QUESTION, ok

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


def voters(team):
    return sorted(item["user_id"] for item in team.listed())


def record_again(team, status=200, **fields):
    body = {"id": "m1", "question": QUESTION, "answer": ANSWER} | fields
    return ok(team.api.post("/messages", json=body), status)


def test_a_backend_that_voted_with_the_text_can_still_record_it_with_its_owner(team):
    text = {"question": QUESTION, "answer": ANSWER}
    owners = team.vote("positive", **text)["id"]
    team.vote("positive", "stranger")
    assert record_again(team, user_id="u1", conversation_id="c1")["conversation_id"] == "c1"
    assert (voters(team), team.detail(owners)["chat_id"]) == (["u1"], "c1")
    ok(team.voter("stranger").post("/feedback", json=INLINE | {"feedback_type": "negative"}), 404)
    record_again(team, 409, conversation_id="c2")


def test_a_shared_chat_that_gets_an_owner_drops_what_strangers_sent(team):
    team.record(conversation_id="c1")
    stranger = signed_in(team, "stranger")
    team.vote("positive", "stranger")
    ok(stranger.post(RUN, json={"conversationId": "c1", "type": "negative"}), 201)
    ok(stranger.post(SIGNALS, json={"message_id": "m1", "signal": "regenerate"}), 201)
    ok(signed_in(team).post(RUN, json={"conversationId": "c1", "type": "negative"}), 201)
    team.record("m2", conversation_id="c1", user_id="u1")
    assert (voters(team), team.examples()) == (["u1"], [])
    assert ok(stranger.get(SIGNALS, query_string={"message_id": "m1"})) == {"feedback": []}


@pytest.mark.parametrize(("recorded", "flagged"), [("Inline answer.", False), ("Other.", True)])
def test_an_approval_of_unverified_text_is_flagged_if_the_record_differs(team, recorded, flagged):
    team.resolve(early_vote(team, "u1"))
    team.record(question=INLINE["question"], answer=recorded)
    (example,) = team.examples()
    assert (example["answer"], example["flag"] is not None) == ("Inline answer.", flagged)


def test_text_that_only_continues_a_liked_fragment_is_taken(team):
    fragment, whole = "You can return it within", "You can return it within thirty days."
    vote = team.rated("positive", answer=fragment)
    asked = {"question": QUESTION, "include_auto": True}
    assert ok(team.api.post("/golden-examples/match", json=asked))["matches"]
    record_again(team, answer=whole)
    best = ok(team.api.post("/golden-examples/match", json=asked))["matches"][0]
    assert (best["answer"], team.status(vote)) == (whole, "auto_approved")
    assert len(team.listed(search="thirty")) == len(team.examples(search="thirty")) == 1
    record_again(team, 409, answer="You can return it within ten days.")
    record_again(team, 409, question="Another?", answer=f"{whole} More.")


def test_a_fragment_that_a_person_approved_is_flagged_once_it_grows(team):
    team.resolve(team.rated("positive", answer="Within"))
    record_again(team, answer="Within a week.")
    (example,) = team.examples(flagged=True)
    assert example["answer"] == "Within"
