import pytest

from app.jobs.examples import flag_disliked_examples
from app.services.golden import usage as example_usage
from tests.support.desk import attach
from tests.support.matching import LOCK, look_for_flags
from tests.support.team import QUESTION, ok


@pytest.fixture
def example(team):
    team.switch(auto_approve_positive=False)
    id = team.add_example(LOCK, "Tap Lock.")["id"]
    team.record(golden_example_ids=[id])
    return id


def read(team, id):
    return ok(team.api.get(f"/golden-examples/{id}"))


def usage(team, id):
    return [read(team, id)[name] for name in ("uses", "positive_votes", "negative_votes")]


def flag_after(team, id, feedback_type, *users):
    for user in users:
        team.vote(feedback_type, user)
    look_for_flags(team)
    return read(team, id)["flag"]


def test_uses_and_their_votes_show_in_the_json_and_on_both_pages(team, example):
    team.record("m2", golden_example_ids=[example, example, "unknown"])
    team.rated(id="without")
    team.vote("positive", "a"), team.vote("positive", "b"), team.vote("negative", reason="Old")
    assert usage(team, example) == [2, 2, 1]
    assert team.examples(approval="human")[0]["uses"] == 2
    viewer = team.login("viewer")
    assert viewer.get("library").text_of(".usage") == "Used 2 times 1 2"
    assert "Old" in viewer.get(f"library/{example}").text_of("#usage")


def test_a_repeat_counts_once_and_may_name_other_examples(team, example):
    other = team.add_example()["id"]
    message = {"id": "m1", "question": "Q", "answer": "A"}
    for ids, counts in (([example], [1, 0]), (None, [1, 0]), ([other], [0, 1])):
        ok(team.api.post("/messages", json=message | {"golden_example_ids": ids}))
        assert [usage(team, id)[0] for id in (example, other)] == counts


def test_a_batch_counts_and_so_does_a_vote_that_came_first(team, example):
    team.vote("negative", message="early", question="Q", answer="A")
    messages = [
        {"id": id, "question": "Q", "answer": "A", "golden_example_ids": [example]}
        for id in ("early", "later")
    ]
    ok(team.api.post("/messages/batch", json={"messages": messages}), 201)
    assert usage(team, example) == [3, 0, 1]


def test_another_project_cannot_use_an_example(team, other_team, example):
    other_team.rated(golden_example_ids=[example])
    assert usage(team, example) == [1, 0, 0]


def test_two_negative_votes_flag_an_example_and_an_edit_clears_it(team, example):
    assert flag_after(team, example, "negative", "a") is None
    assert flag_after(team, example, "negative", "b").startswith("2 of 2 votes")
    assert team.login("viewer").get("library").text_of("#look-count") == "1"
    ok(team.api.patch(f"/golden-examples/{example}", json={"answer": "Tap Freeze."}))
    assert flag_after(team, example, "negative", "c") is None


def test_a_well_liked_example_is_flagged_only_once_a_third_dislike_it(team, example):
    flag_after(team, example, "positive", *"abcde")
    assert flag_after(team, example, "negative", "f", "g") is None
    assert flag_after(team, example, "negative", "a").startswith("3 of 7 votes")


def test_after_looks_fine_only_new_votes_flag_it_again(team, example):
    assert flag_after(team, example, "negative", "a", "b")
    ok(team.client(team.key_with("feedback.view")).delete(f"/golden-examples/{example}/flag"), 403)
    ok(team.api.delete(f"/golden-examples/{example}/flag"), 204)
    assert flag_after(team, example, "negative", "c") is None
    assert flag_after(team, example, "negative", "d").startswith("2 of 2 votes")


def test_anonymous_and_dismissed_votes_flag_nothing(team, example):
    with team.operating() as operator:
        operator.project.allowed_origins = ["https://shop.example"]
    for user in "ab":
        visitor = team.client(
            x_user_id=user,
            x_device_id=user,
            x_platform="web",
            x_project=team.path,
            origin="https://shop.example",
        )
        vote = {"message_id": "m2", "feedback_type": "negative", "question": "Q", "answer": "A"}
        ok(visitor.post("/feedback", json=vote), 201)
    team.record("m2", golden_example_ids=[example])
    ok(team.decide("dismiss", team.vote("negative", "c")["id"]))
    assert flag_after(team, example, "negative", "d") is None
    assert usage(team, example) == [2, 0, 4]


def test_votes_on_old_messages_are_found_by_the_slower_look(app, team, example, monkeypatch):
    monkeypatch.setattr(example_usage, "_LATEST_MESSAGES", 0)
    team.record("newer", golden_example_ids=[example])
    assert flag_after(team, example, "negative", "a", "b") is None
    with app.app_context():
        flag_disliked_examples()
    assert read(team, example)["flag"]


def test_attaching_a_complaint_does_not_clear_a_flag(team):
    id = team.add_example(LOCK)["id"]
    votes = [team.rated(id=name, question=QUESTION, golden_example_ids=[id]) for name in "ab"]
    look_for_flags(team)
    attach(team, votes[0], id)
    (example,) = team.examples()
    assert (example["phrasings"], bool(example["flag"])) == ([QUESTION], True)
