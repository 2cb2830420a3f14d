"""What the bot is given changes only when a person chose that, and a row is decided as one."""

import pytest

from app.jobs.examples import examine_examples
from tests.support.desk import Desk
from tests.support.matching import ask
from tests.support.team import ANSWER, QUESTION, ok

PRICE = "What does shipping cost?"
WARRANTY, YOUR_WARRANTY = "How long is the warranty?", "How long is your warranty?"


def given(team, question):
    """The bot's first match: its answer and confidence."""
    best = ask(team, question)["matches"][0]
    return best["answer"], best["confidence"]


def library(team):
    return {e["id"]: (e["answer"], e["state"], e["approval"]) for e in team.examples()}


def statuses(team):
    return [vote["status"] for vote in team.listed()]


def test_tidying_an_old_like_asks_with_both_texts_in_view(team, reviewer):
    like = team.rated("positive", "old", question=PRICE, answer="It costs 5 euros [ID:1].")
    team.resolve(team.rated(id="new", question=PRICE), "It costs 9 euros.")
    desk = Desk(reviewer).open(like).type(answer="It costs 5 euros.")
    assert desk.button == "Revise the example…"
    asked = desk.approve()
    assert (asked.text_of(".before del"), asked.text_of(".after ins")) == ("9", "5")
    assert given(team, PRICE) == ("It costs 9 euros.", "exact")

    desk.press("[data-action=keep]")
    assert (team.status(like), given(team, PRICE)[0]) == ("reviewed", "It costs 9 euros.")


def test_a_choice_does_not_hold_for_text_that_came_later(team, reviewer):
    example = team.add_example(PRICE, "9 euros.")["id"]
    desk = Desk(reviewer).open(team.rated("positive", question=PRICE, answer="5 euros."))
    desk.press("#serve-instead")
    ok(team.api.patch(f"/golden-examples/{example}", json={"answer": "12 euros."}))
    assert desk.confirm().text_of(".before del") == "12"
    assert given(team, PRICE)[0] == "12 euros."


@pytest.mark.parametrize("asked", [YOUR_WARRANTY, "Do I get a guarantee, and for how many years?"])
def test_a_like_of_an_examples_earlier_text_is_left_for_a_person(team, reviewer, asked):
    example = team.add_example(WARRANTY, "One year.")["id"]
    like = team.rated("positive", question=asked, answer="One year.", golden_example_ids=[example])
    ok(team.api.patch(f"/golden-examples/{example}", json={"answer": "Two years."}))
    assert reviewer.post("inbox/selected/approve", selected=like).has("#bulk-report")
    assert team.status(like) == "auto_approved"

    Desk(reviewer).open(like).approve()
    approved = team.examples(approval="human", state="active")
    assert [each["answer"] for each in approved] == ["Two years."]


def test_a_like_on_a_rewording_does_not_bring_the_old_answer_back(team, reviewer):
    like = team.rated("positive", "old", question=YOUR_WARRANTY, answer="One year.")
    team.resolve(team.rated(id="new", question=WARRANTY), "Two years.")
    assert given(team, YOUR_WARRANTY) == ("Two years.", "strong")
    desk = Desk(reviewer).open(like)
    assert desk.button == "Already fixed"
    assert desk.type(answer="Just one year.").approve().has("#comparison")
    assert given(team, YOUR_WARRANTY)[0] == "Two years."


@pytest.mark.parametrize("asked", [WARRANTY, YOUR_WARRANTY])
def test_the_api_with_no_text_replaces_no_correction(team, asked):
    like = team.rated("positive", "old", question=asked, answer="One year.")
    team.resolve(team.rated(id="new", question=WARRANTY), "Two years.")
    assert "outranks" in team.resolve(like)["warnings"][0]
    assert given(team, asked)[0] == "Two years."


def test_a_dislike_after_a_merely_related_example_makes_a_new_one(team, reviewer):
    example = team.add_example(WARRANTY, "Two years.")["id"]
    asked = "Does the warranty cover water damage?"
    vote = team.rated(question=asked, answer="Two years.", golden_example_ids=[example])
    desk = Desk(reviewer).open(vote).type(answer="No, it does not.")
    assert desk.button == "Approve as a new example"
    desk.approve()
    assert [given(team, q)[0] for q in (WARRANTY, asked)] == ["Two years.", "No, it does not."]


def test_a_follow_up_with_an_examples_words_does_not_revise_it_unasked(team, reviewer):
    asked = "How much does it cost?"
    team.add_example(asked, "5 euros.", needs_context=False)
    earlier = [{"role": "user", "content": "And Pro?"}, {"role": "assistant", "content": "Yes."}]
    vote = team.rated(question=asked, answer="5 euros.", history=earlier)
    assert Desk(reviewer).open(vote).type(answer="Pro is 9 euros.").approve().has("#comparison")


def test_reopening_dismissing_and_restoring_take_the_whole_row(team, reviewer):
    first = team.rated()
    team.vote("negative", "u2")
    desk = Desk(reviewer)
    desk.open(first).type(answer="A mistake.").approve()
    assert desk.open(first).page.text_of("#reopen").startswith("Reopen and stop serving")
    desk.press("#reopen")
    assert (statuses(team), team.examples(state="active")) == (["pending"] * 2, [])
    desk.press("#dismiss")
    assert statuses(team) == ["dismissed"] * 2
    desk.open(first).press("#reopen")
    assert statuses(team) == ["pending"] * 2


@pytest.mark.parametrize("button", ["looks-fine", "confirm", "retire"])
def test_every_button_of_an_examples_page_saves_what_was_typed(team, reviewer, button):
    example = team.add_example(review_by="2020-01-01")["id"]
    reviewer.post(f"library/{example}/{button}", question=QUESTION, answer="Typed.", version=1)
    assert team.examples()[0]["answer"] == "Typed."


def test_reverting_a_restored_example_leaves_one_served(team, reviewer):
    first = team.add_example(answer="A.")["id"]
    team.add_example(answer="B.")
    reviewer.post(f"library/{first}/activate", supersede="y")
    reviewer.post(f"library/{first}/revert", version=2, supersede="y")
    assert len(team.examples(state="active")) == 1


def test_undoing_an_approval_takes_its_card_from_needs_a_look(app, team, reviewer):
    team.add_example("How long do I have to return an item?", "30 days.")
    like = team.rated("positive", question="How long do I have to return items?", answer="60.")
    desk = Desk(reviewer).open(like)
    desk.approve(separately="y", supersede="y")
    with app.app_context():
        examine_examples()
    assert reviewer.get("library/needs-a-look").has(".look")
    desk.undo()
    assert not reviewer.get("library/needs-a-look").has(".look")


def test_undoing_a_bulk_dismissal_leaves_the_same_auto_examples_active(team, reviewer):
    likes = [team.rated("positive", name, answer=f"Answer {name}.") for name in "abc"]
    before = library(team)
    reviewer.post("inbox/selected/dismiss?status=all", selected=[likes[0], likes[2]])
    assert library(team) != before
    reviewer.post("inbox/undo")
    assert library(team) == before


def test_taking_a_mark_back_brings_the_auto_example_back(team, reviewer):
    like, before = team.rated("positive"), library(team)
    reviewer.post("answers/mark?item=m1")
    assert library(team) == {}
    reviewer.post("answers/unmark?item=m1")
    assert (library(team), team.status(like)) == (before, "auto_approved")


def test_a_vote_whose_example_was_deleted_can_be_approved_again(team, reviewer):
    vote = team.rated()
    ok(
        team.api.delete(f"/golden-examples/{team.resolve(vote, 'First.')['golden_example_id']}"),
        204,
    )
    Desk(reviewer).open(vote).type(answer="Second.").approve()
    assert given(team, QUESTION) == ("Second.", "exact")


def test_a_note_is_kept_when_a_colleague_decided_first(team, reviewer):
    vote = team.rated(answer=ANSWER)
    desk = Desk(reviewer).open(vote)
    team.resolve(vote, "Theirs.")
    assert "Off topic" in desk.press("#note-menu form", note="Off topic").response.text


def test_the_api_with_no_text_does_not_bring_a_superseded_answer_back(team):
    team.resolve(team.rated(id="first"), "First.")
    team.resolve(team.rated(id="second"), "Second.")
    team.resolve(team.vote("negative", "u2", "first")["id"])
    assert given(team, QUESTION)[0] == "Second."
