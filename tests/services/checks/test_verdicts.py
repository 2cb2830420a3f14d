import pytest

from tests.support.checks import RIGHT, WRONG, checked, corrected, judge, read, start, verdicts
from tests.support.team import ok


def verdict(team, answer):
    return checked(team, answer)["cases"][0]["verdict"]


def test_only_what_is_certain_is_decided_by_a_rule(team):
    corrected(team)
    expected = {
        RIGHT: "pass",
        "  refunds take\n**30 days**. ": "pass",
        f"<think>{WRONG}</think>{RIGHT}": "pass",
        WRONG: "fail",
        WRONG.upper(): "fail",
        f"It is not true that {RIGHT}": "unsure",
        f"It is no longer true that {WRONG}": "unsure",
        "Refunds take 31 days.": "unsure",
        " ": "error",
        "<think>\nHm.</think>": "error",
    }
    assert {answer: verdict(team, answer) for answer in expected} == expected


def test_phrases_fail_an_answer_and_never_pass_one(team):
    team.add_example(answer=RIGHT, must_include=["30 day"], must_not_include=["no", "5 €", "退款"])
    expected = {
        "Within **30 Days**, as far as I know.": "unsure",
        "Within a month.": "fail",
        "No, 30 days.": "fail",
        "30 days, for 5 €.": "fail",
        "30 days, for 15 € or 2.5 €.": "unsure",
        "30 days 不能退款的": "fail",
    }
    assert {answer: verdict(team, answer) for answer in expected} == expected
    assert checked(team, "Soon.")["cases"][0]["reason"] == "It must include “30 day”"


def test_a_correction_of_case_alone_is_told_from_its_mistake(team):
    team.resolve(team.rated(answer="Enter save10."), "Enter SAVE10.")
    answers = "Enter SAVE10.", "Enter save10.", "Enter Save10."
    assert [verdict(team, answer) for answer in answers] == ["pass", "fail", "unsure"]


def test_a_liked_answer_that_was_polished_is_no_mistake(team):
    team.resolve(team.rated("positive", answer="30 days"), RIGHT)
    assert verdict(team, "30 days") == "unsure"


def test_the_answer_that_a_revision_replaced_fails_too(team, reviewer):
    example = team.add_example(answer=WRONG)["id"]
    vote = team.rated(answer=WRONG, golden_example_ids=[example])
    seen = {"seen_status": "pending", "seen_type": "negative"}
    form = {
        i.attributes["name"]: i.attributes.get("value") or ""
        for i in reviewer.get("inbox", item=vote).html.css("#decision input[name]")
    }
    reviewer.post(
        f"inbox/{vote}/approve",
        **form | seen | {"question": team.examples()[0]["question"], "answer": RIGHT},
    )
    assert [(each["id"], each["answer"]) for each in team.examples()] == [(example, RIGHT)]
    assert verdict(team, WRONG) == "fail"


@pytest.mark.parametrize(("answer", "given"), [("About a month.", "pass"), (RIGHT, "fail")])
def test_a_person_wins_for_the_same_answer_to_the_same_version(team, answer, given):
    example = corrected(team)
    run = checked(team, answer)
    automatic = verdicts(run)
    assert ok(judge(team, run, given))["reason"] == "Judged by API key “All”"
    assert verdicts(read(team, run)) == [(given, "person")]
    assert verdicts(checked(team, f"{answer}\n", name="other")) == [(given, "person")]
    assert verdicts(checked(team, "Something else.")) == [("unsure", "rule")]
    ok(team.api.patch(f"/golden-examples/{example}", json={"must_not_include": ["never"]}))
    assert verdicts(checked(team, answer)) == automatic


def test_a_verdict_that_is_taken_back_is_forgotten(team):
    corrected(team)
    run = checked(team, "About a month.")
    ok(judge(team, run, "fail"))
    ok(judge(team, run, "pass"))
    assert verdict(team, "About a month.") == "pass"
    assert ok(judge(team, run, None))["verdict"] == "unsure"
    assert verdict(team, "About a month.") == "unsure"


def test_nobody_can_pass_an_error_or_a_missing_answer(team):
    corrected(team)
    for run in (checked(team, {"error": "Down"}), checked(team, ""), start(team)):
        ok(judge(team, run, "pass"), 400)
        assert read(team, run)["passed"] == 0
