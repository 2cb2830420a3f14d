import jwt
import pytest

from tests.support.team import ANSWER, QUESTION, ok

MESSAGE = {"id": "m1", "question": QUESTION, "answer": ANSWER}


def test_a_message_with_a_user_gives_a_token_that_votes(team):
    receipt = team.record(user_id="u1", user_email="u1@example.com", conversation_id="c1")
    claims = jwt.decode(receipt["user_token"], team.signing_secret, ["HS256"], audience=team.path)
    assert (receipt["id"], receipt["conversation_id"], claims["sub"]) == ("m1", "c1", "u1")

    given = {"message_id": "m1", "feedback_type": "negative"}
    vote = ok(team.client(receipt["user_token"]).post("/feedback", json=given), 201)
    assert team.detail(vote["id"])["user_email"] == "u1@example.com"


def test_a_message_with_no_user_gets_a_conversation_and_no_token(team):
    receipt = team.record()
    assert receipt["conversation_id"]
    assert receipt["user_token"] is None


def test_the_same_message_again_is_200_in_the_same_conversation(team):
    first = team.record()
    assert ok(team.api.post("/messages", json=MESSAGE)) == first


def test_text_can_change_until_someone_votes(team):
    team.record()
    ok(team.api.post("/messages", json=MESSAGE | {"answer": "Second."}))
    vote = team.vote("negative")
    refusal = ok(team.api.post("/messages", json=MESSAGE | {"answer": "Third."}), 409)
    assert "has votes" in refusal["detail"]
    assert team.detail(vote["id"])["original_response"] == "Second."


def test_an_agent_named_later_reaches_the_votes(team):
    team.rated()
    ok(team.api.post("/messages", json=MESSAGE | {"agent_id": "billing"}))
    assert len(team.listed(agent_id="billing")) == 1


def test_a_conversation_cannot_change_hands(team):
    team.record(conversation_id="c1", user_id="u1")
    theft = MESSAGE | {"id": "m2", "conversation_id": "c1", "user_id": "u2"}
    assert ok(team.api.post("/messages", json=theft), 409)["detail"].startswith("user_id:")


def test_ids_are_unique_within_a_project_only(team, other_team):
    team.rated(answer="Ours.")
    other_team.rated(answer="Theirs.")
    assert [item["original_response"] for item in team.listed()] == ["Ours."]


def test_a_batch_is_recorded_whole(team):
    batch = [MESSAGE | {"id": f"m{n}", "conversation_id": "c1", "user_id": "u1"} for n in range(3)]
    receipts = ok(team.api.post("/messages/batch", json={"messages": batch}), 201)["messages"]
    assert [receipt["id"] for receipt in receipts] == ["m0", "m1", "m2"]
    assert team.vote("positive", message="m2")["status"] == "auto_approved"


@pytest.mark.parametrize(
    ("second", "status", "named"),
    [
        ({"id": "m3", "question": "Q"}, 400, "messages.1.answer"),
        (MESSAGE | {"answer": "New."}, 409, "messages.1.id"),
    ],
)
def test_one_bad_message_stores_none_of_its_batch(team, second, status, named):
    team.rated()
    batch = {"messages": [MESSAGE | {"id": "m2"}, second]}
    assert named in ok(team.api.post("/messages/batch", json=batch), status)["detail"]
    ok(team.voter().post("/feedback", json={"message_id": "m2", "feedback_type": "positive"}), 404)


def test_a_batch_may_be_larger_than_a_request_but_holds_at_most_1000(team):
    large = [MESSAGE | {"id": f"m{n}", "answer": "x" * 200_000} for n in range(25)]
    ok(team.api.post("/messages/batch", json={"messages": large}), 201)
    refusal = ok(team.api.post("/messages/batch", json={"messages": [MESSAGE] * 1001}), 400)
    assert "1000" in refusal["detail"]


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"id": ""}, "id"),
        ({"id": "x" * 257}, "id"),
        ({"id": 7}, "id"),
        ({"question": None}, "question"),
        ({"answer": "é" * 200_001}, "answer"),
        ({"history": [{"content": "no role"}]}, "history.0.role"),
        ({"history": "text"}, "history"),
        ({"created_at": "yesterday"}, "created_at"),
        ({"created_at": "0001-01-01T00:00:00+14:00"}, "created_at"),
        ({"device_id": "d1"}, "user_id"),
        ({"metadata": []}, "metadata"),
    ],
)
def test_bad_input_names_its_field(team, fields, named):
    assert ok(team.api.post("/messages", json=MESSAGE | fields), 400)["detail"].startswith(named)


def test_commas_and_brackets_in_text_do_not_count_as_json_values(team):
    team.record(question='\\",[{' * 40_000, answer="," * 200_000)

    many = {"id": "m2", "question": "Q", "answer": "A", "metadata": {"zeros": [0] * 270_000}}
    assert "262144 JSON values" in ok(team.api.post("/messages", json=many), 413)["detail"]
