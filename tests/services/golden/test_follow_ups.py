import pytest

from tests.support.team import ok

EARLIER = [
    {"role": "user", "content": "Tell me of plans."},
    {"role": "assistant", "content": "Two."},
]


def approved(team, question, reworded=None, **message):
    vote = team.rated(question=question, **message)
    resolved = team.resolve(vote, f"The answer to {vote}.", question=reworded)
    example = ok(team.api.get(f"/golden-examples/{resolved['golden_example_id']}"))
    assert ("leans on" in " ".join(resolved["warnings"])) == example["needs_context"]
    return example


@pytest.mark.parametrize(
    ("question", "alone", "later"),
    [
        ("Could you translate that text?", True, True),
        ("What about Canada?", True, True),
        ("How much does it cost?", False, True),
        ("Why?", False, True),
        ("为什么？", False, True),
        ("What are your opening hours?", False, False),
        ("Is it possible to pay by invoice?", False, False),
        ("My parcel is late, where is it?", False, False),
        ("Do you sell lamps that work outdoors?", False, False),
    ],
)
def test_a_question_that_leans_on_earlier_turns_needs_context(team, question, alone, later):
    assert approved(team, question, id="alone")["needs_context"] is alone
    assert approved(team, question, id="later", history=EARLIER)["needs_context"] is later


def test_earlier_turns_may_be_earlier_answers_of_the_chat(team):
    team.record("first", conversation_id="c1")
    team.rated("positive", question="How much does it cost?", conversation_id="c1")
    assert team.examples()[0]["needs_context"]


def test_rewording_or_confirming_settles_it(team):
    assert not approved(team, "Why?", "Why is shipping slow?", history=EARLIER)["needs_context"]
    for number, change in enumerate(({"question": "Is Pro monthly?"}, {"needs_context": False})):
        path = (
            f"/golden-examples/{approved(team, 'Is it?', id=f'n{number}', history=EARLIER)['id']}"
        )
        assert ok(team.api.patch(path, json={"answer": "Edited."}))["needs_context"]
        assert not ok(team.api.patch(path, json=change))["needs_context"]


def test_a_follow_up_never_becomes_a_phrasing(team, reviewer):
    example = team.add_example()
    vote = team.rated(question="How long does it take?", answer="A while.", history=EARLIER)
    seen = {"seen_status": "pending", "seen_type": "negative"}
    reviewer.post(f"inbox/{vote}/approve", attach_to=example["id"], **seen)
    assert (team.status(vote), team.examples()[0]["phrasings"]) == ("reviewed", [])
