"""The dashboard revises the example that exists, and asks before another one loses anything."""

from tests.support.desk import Desk
from tests.support.team import ANSWER, QUESTION

OTHER = "When do I get my money back?"


def library(team):
    return {e["answer"]: (e["state"], e["question"], *e["phrasings"]) for e in team.examples()}


def test_correcting_an_answer_from_an_example_revises_it_and_undo_takes_that_back(team, reviewer):
    example = team.add_example(answer="30 days.", phrasings=[OTHER])["id"]
    unrelated = team.add_example("Do you ship abroad?", "Only to Norway.")["id"]
    vote = team.rated(
        question=OTHER, answer="It is 30 days!", golden_example_ids=[unrelated, example]
    )
    desk, before = Desk(reviewer).open(vote), library(team)
    assert f"came from the example {QUESTION}" in desk.page.text_of("#to-revise")
    assert desk.page.text_of("#answer") == "30 days."

    assert desk.type(answer="60 days.").button == "Revise the example"
    assert "revised the example" in desk.approve().text_of("#toast")
    assert library(team)["60 days."] == ("active", QUESTION, OTHER)
    assert len(library(team)) == 2
    desk.undo()
    assert library(team) == before


def test_the_disliked_example_is_not_approved_again_by_one_key(team, reviewer):
    team.add_example()
    assert "voted down" in Desk(reviewer).open(team.rated()).approve().text_of("#conflict")


def test_an_older_liked_answer_is_served_again_only_by_choice(team, reviewer):
    liked = team.rated("positive", "old")
    team.resolve(team.rated(id="new"), "60 days.")
    report = reviewer.post("inbox/selected/approve", selected=[liked]).text_of("#bulk-report")
    assert "already has another approved answer" in report
    desk = Desk(reviewer).open(liked)
    assert desk.button == "Already fixed"
    assert desk.press("#serve-instead").has("#comparison")
    assert team.examples(state="active")[0]["answer"] == "60 days."

    desk.confirm()
    assert library(team) == {ANSWER: ("active", QUESTION)}


def test_bulk_joins_answers_that_say_the_same(team, reviewer):
    votes = [team.rated("positive", name) for name in "abc"]
    reviewer.post("inbox/selected/approve", selected=votes)
    assert {team.status(vote) for vote in votes} == {"reviewed"}
    assert len(team.examples()) == 1


def test_an_example_that_changed_since_the_page_was_shown_is_not_overwritten(team, reviewer):
    example, vote = team.add_example(answer="30 days.")["id"], team.rated()
    desk = Desk(reviewer).open(vote)
    team.api.patch(f"/golden-examples/{example}", json={"answer": "45 days."})
    refused = desk.type(answer="60 days.").approve()
    assert (refused.status_code, refused.text_of("#answer")) == (409, "60 days.")
    assert "45 days." in refused.text_of("#to-revise")


def test_a_new_example_for_the_same_question_is_asked_about_and_can_be_undone(team, reviewer):
    team.add_example(answer="30 days.")
    vote, before = team.rated(), library(team)
    desk = Desk(reviewer).open(vote).type(answer="60 days.")
    assert desk.press("[data-action=approve-separately]").has("#comparison")
    assert (library(team), team.status(vote)) == (before, "pending")

    desk.confirm()
    assert library(team) == {"30 days.": ("retired", QUESTION), "60 days.": ("active", QUESTION)}
    reviewer.post("inbox/undo")
    assert library(team) == before
    assert team.examples()[0]["superseded_by"] is None


def test_the_library_asks_and_offers_to_revise(team, reviewer):
    old = team.add_example(answer="30 days.", phrasings=[OTHER])["id"]
    new = {"question": QUESTION, "answer": "60 days."}
    assert "30 days." in reviewer.post("library/new", **new).text_of("#would-supersede")
    reviewer.post("library/new", revise=old, **new)
    assert library(team) == {"60 days.": ("active", QUESTION, OTHER)}

    reviewer.post("library/new", question=QUESTION, phrasings=OTHER, answer="90.", supersede="y")
    assert reviewer.get(f"library/{old}").has("#superseded")
    assert reviewer.post(f"library/{old}/activate").status_code == 409
    reviewer.post(f"library/{old}/activate", supersede="y")
    assert [e["answer"] for e in team.examples(state="active")] == ["60 days."]


def test_one_persons_second_tab_keeps_its_text(team, reviewer):
    vote = team.rated()
    first, second = Desk(reviewer).open(vote), Desk(reviewer).open(vote)
    assert not first.type(answer="First.").approve().has("#conflict")
    assert not reviewer.get("inbox", status="all", item=vote).has("#answer")
    assert second.type(answer="Second.").approve().text_of("#answer") == "Second."
    assert reviewer.get("inbox", status="all", item=vote).text_of("#answer") == "Second."
