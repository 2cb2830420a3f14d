import pytest

from tests.support.team import ANSWER, QUESTION, ok


def summary(team):
    return [(e["approval"], e["state"], e["answer"]) for e in team.examples()]


def test_positive_votes_on_one_answer_share_one_auto_example(team):
    team.record()
    first, second = team.vote("positive", "u1"), team.vote("positive", "u2")
    assert summary(team) == [("auto", "active", ANSWER)]
    assert team.examples()[0]["question"] == QUESTION
    assert (
        team.detail(first["id"])["golden_example_id"]
        == team.detail(second["id"])["golden_example_id"]
    )

    team.withdraw("u1")
    assert len(team.examples()) == 1
    team.withdraw("u2")
    assert team.examples() == []


def test_with_the_switch_off_a_positive_vote_waits(team):
    team.switch(auto_approve_positive=False)
    assert team.status(team.rated("positive")) == "pending"
    team.switch(auto_approve_positive=True)
    assert team.vote("positive")["status"] == "pending"


@pytest.mark.parametrize("order", ["u1 u2 u3", "u2 u1 u3", "u2 u3 u1"])
def test_one_up_and_two_down_make_no_example(team, order):
    team.record()
    for user in order.split():
        team.vote("positive" if user == "u1" else "negative", user)
    assert [item["status"] for item in team.listed()] == ["pending"] * 3
    assert team.examples() == []


def test_a_dismissed_negative_blocks_nothing_until_it_is_restored(team):
    negative = team.rated("negative")
    ok(team.decide("dismiss", negative))
    positive = team.vote("positive", "u2")
    assert positive["status"] == "auto_approved"

    ok(team.decide("restore", negative))
    assert (team.status(positive["id"]), team.examples()) == ("pending", [])


def test_an_auto_approved_negative_is_a_draft_until_a_person_answers(team):
    team.switch(auto_approve_negative=True)
    feedback_id = team.rated("negative")
    item = team.detail(feedback_id)
    assert (item["status"], item["has_golden_example"], item["golden_response"]) == (
        "auto_approved",
        True,
        None,
    )
    assert summary(team) == [("auto", "draft", None)]
    assert team.stats()["golden_examples_count"] == 1

    ok(team.decide("resolve", feedback_id), 400)
    assert team.resolve(feedback_id, "30 days.")["golden_example_id"] == item["golden_example_id"]
    assert summary(team) == [("human", "active", "30 days.")]


def test_a_draft_takes_the_place_of_an_auto_example(team):
    team.switch(auto_approve_negative=True)
    positive = team.rated("positive")
    team.vote("negative", "u2")
    assert (team.status(positive), summary(team)) == ("pending", [("auto", "draft", None)])


def test_a_negative_never_touches_a_human_example_and_waits_for_a_person(team):
    team.switch(auto_approve_negative=True)
    team.resolve(team.rated("positive"))
    assert team.vote("negative", "u2")["status"] == "pending"
    assert summary(team) == [("human", "active", ANSWER)]


def test_dismissing_withdraws_an_auto_example_that_nothing_else_supports(team):
    first, second = team.rated("positive"), team.vote("positive", "u2")["id"]
    ok(team.decide("dismiss", first))
    assert len(team.examples()) == 1
    ok(team.decide("dismiss", second))
    assert team.examples() == []


@pytest.mark.parametrize(
    ("answer", "golden"),
    [
        ("<think>a</think><think>b</think>Ten days.", "Ten days."),
        ("Hmm, ten?</think>\nTen days.", "Ten days."),
        ("<think>unfinished", None),
        *(
            (mention, mention)
            for mention in (
                "Your XML lacks the closing </reasoning> tag.",
                "缺少</think>标签。",
                "Start with <thinking> and go on.",
                "<thinking> is a tag.",
                "Wrap it in <think> and </think> tags.",
                "Add this line:\n<thinking>\nThen go on.",
            )
        ),
        ("Write `<think>` to start.", "Write `<think>` to start."),
        ("```\n<think>x</think>\n```", "```\n<think>x</think>\n```"),
        ("  ", None),
    ],
)
def test_reasoning_stays_out_of_golden_answers(team, answer, golden):
    item = team.detail(team.rated("positive", answer=answer))
    assert (item["golden_response"], item["original_response"]) == (golden, answer)
    assert item["status"] == ("auto_approved" if golden else "pending")
