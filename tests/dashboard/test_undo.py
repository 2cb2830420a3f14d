import pytest

from tests.support.team import ANSWER, ok


def everything(team):
    fields = ("status", "reviewed_by", "reviewed_at", "golden_response", "dismissal_note")
    votes = [[item[name] for name in fields] for item in team.listed()]
    return votes, [
        (e["question"], e["answer"], e["approval"], e["state"], e["phrasings"])
        for e in team.examples()
    ]


def pending(team):
    feedback_id = team.rated()
    team.vote("negative", "u2")
    return feedback_id


def auto_approved(team):
    return team.rated("positive")


def draft(team):
    team.switch(auto_approve_negative=True)
    return team.rated()


def beside_a_human_example(team):
    team.resolve(team.rated(), "First correction.")
    return team.vote("negative", "u2")["id"]


def decided(action):
    def arrange(team):
        feedback_id = team.rated()
        ok(team.decide(action, feedback_id, golden_response="Corrected.", reason="A note"))
        return feedback_id

    return arrange


@pytest.mark.parametrize(
    ("arrange", "action"),
    [
        *(
            (arrange, action)
            for arrange in (pending, auto_approved, draft, beside_a_human_example)
            for action in ("approve", "dismiss")
        ),
        (decided("dismiss"), "approve"),
        (decided("dismiss"), "reopen"),
        (decided("resolve"), "reopen"),
    ],
)
def test_undo_puts_everything_back(team, reviewer, press, arrange, action):
    feedback_id = arrange(team)
    before = everything(team)
    first = "".join(f"{example['id']}:1" for example in team.examples()[:1])
    press(action, feedback_id, question="Reworded?", answer="New.", confirmed=first)
    assert everything(team) != before
    assert reviewer.post("inbox/undo").attribute("#item", "data-id") == feedback_id
    assert everything(team) == before


def test_undo_goes_back_step_by_step_and_returns_the_typing(team, reviewer, press):
    first, second = team.rated(id="a"), team.rated(id="b", question="When do you open?")
    press("approve", first, answer="Typed.")
    press("dismiss", second)
    assert reviewer.post("inbox/undo").text_of("#answer") == ANSWER
    assert reviewer.post("inbox/undo").text_of("#answer") == "Typed."
    assert reviewer.post("inbox/undo").response.text == "There is nothing to undo"


def test_undo_never_takes_away_what_a_colleague_built_on_it(team, reviewer, press):
    press("approve", team.rated(), answer="Mine.")
    team.resolve(team.vote("negative", "u2")["id"])
    assert team.login("reviewer", "second").post("inbox/undo").status_code == 400
    assert [reviewer.post("inbox/undo").status_code for _ in range(2)] == [409, 400]
    assert team.stats()["reviewed_count"] == 2


def test_undo_does_not_bring_back_an_auto_example_that_is_now_disliked(team, reviewer, press):
    feedback_id = team.rated("positive")
    press("approve", feedback_id, answer=ANSWER)
    team.vote("negative", "u2")
    reviewer.post("inbox/undo")
    assert (team.status(feedback_id), team.examples()) == ("pending", [])


def test_votes_on_several_answers_become_one_example_and_part_again(team, reviewer, press):
    first = team.rated(id="a", question="Refund time?")
    second = team.rated("positive", "b", question="When is my money back?")
    before = everything(team)
    press("approve", first, answer="30 days.", also=[second])
    assert [e["phrasings"] for e in team.examples()] == [["When is my money back?"]]
    reviewer.post("inbox/undo")
    assert everything(team) == before
