import pytest

from tests.support.sending import (
    ANSWER,
    TRACE,
    event,
    three_spans,
    thumb,
)
from tests.support.team import ok

UP, DOWN = "positive", "negative"


def rate(sender, values, send=None, **fields):
    """Gives each value to an answer of its own, and returns the votes that stand in the end."""
    for number, value in enumerate(values):
        name = f"t{number}"
        sender.events(event("trace-create", number, id=name, input=f"Is {number}?", output=name))
        (send or sender.score)(value, id=name, traceId=name, name="user-rating", **fields)
    return votes(sender, len(values))


def votes(sender, count):
    cast = dict(sender.voted_on())
    return [cast.get(f"t{number}") for number in range(count)]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 0, -1, 0.5], [UP, DOWN, DOWN, None]),
        ([1, 2, 3, 4, 5], [DOWN, DOWN, None, UP, UP]),
        (["5", "1", "up"], [UP, DOWN, UP]),
        ([4, 5, 9, 7], [DOWN, None, UP, UP]),
        ([1, 5000], [UP, None]),
    ],
)
def test_a_name_that_has_carried_more_than_1_is_a_scale(team, sender, values, expected):
    assert rate(sender, values) == expected
    assert len(team.examples()) == expected.count(UP)


def test_a_boolean_is_a_thumb_on_any_scale(sender):
    rate(sender, [5])
    sender.score(1, id="t0", traceId="t0", name="user-rating", dataType="BOOLEAN")
    assert votes(sender, 1) == [UP]


def test_a_scale_that_a_person_sets_holds_for_earlier_and_later_scores(sender, admin):
    assert rate(sender, [1, 3]) == [DOWN, None]
    assert admin.post("connect/scales", name="user-rating", scale=3).status_code == 204
    assert votes(sender, 2) == [DOWN, UP]
    assert rate(sender, [1, 3, 9]) == [DOWN, UP, None]
    assert admin.get("connect").text_of("#score-names .help").startswith("Out of 3")
    assert admin.post("connect/scales", name="user-rating", scale=7).status_code == 400


def test_a_rating_in_the_middle_withdraws_the_users_earlier_one(sender):
    sender.spans(three_spans())
    sender.score(5)
    sender.score(3, id="s2")
    assert sender.votes() == []


def test_neither_a_judge_nor_a_visitor_changes_the_scale_of_the_backends_scores(team, sender):
    with team.operating() as operator:
        operator.project.allowed_origins = ["https://shop.example.com"]
    browser = team.client(team.path, origin="https://shop.example.com")

    def from_a_browser(value, **fields):
        ok(browser.post("/api/public/scores", json=thumb(value, **fields)))

    assert rate(sender, [1, 5], from_a_browser) == [DOWN, UP]
    sender.spans(three_spans())
    sender.score(1, name="user-rating")
    sender.score(80, id="s2", name="user-rating", source="EVAL")
    assert (ANSWER, UP) in sender.voted_on()


def test_a_new_scale_leaves_the_votes_whose_meaning_is_the_same(team, sender):
    sender.spans(three_spans())
    sender.score(0, name="user-rating")
    ok(team.voter().post("/feedback", json={"message_id": TRACE, "feedback_type": UP}), 201)
    rate(sender, [5])
    assert (ANSWER, UP) in sender.voted_on()
