"""The dashboard revises the example that exists, and asks before another one loses anything."""

from tests.support.team import ANSWER, QUESTION

OTHER = "When do I get my money back?"


def approve(client, vote, page=None, **typed):
    """Sends what the item's editor holds, as the browser does."""
    page = page or client.get("inbox", status="all", item=vote)
    fields = {
        n.attributes["name"]: n.attributes["value"] for n in page.html.css("#decision > input")
    }
    fields |= {name: page.text_of(f"#{name}") for name in ("question", "answer")}
    return client.post(f"inbox/{vote}/approve", **(fields | typed))


def library(team):
    return {e["answer"]: (e["state"], e["question"], *e["phrasings"]) for e in team.examples()}


def test_correcting_an_answer_from_an_example_revises_it_and_undo_takes_that_back(team, reviewer):
    example = team.add_example(answer="30 days.")["id"]
    unrelated = team.add_example("Do you ship abroad?", "Only to Norway.")["id"]
    vote = team.rated(
        question=OTHER, answer="It is 30 days!", golden_example_ids=[unrelated, example]
    )
    page, before = reviewer.get("inbox"), library(team)
    assert f"came from the example {QUESTION}" in page.text_of("#to-revise")
    assert (page.text_of("#answer"), page.text_of("#approve")) == ("30 days.", "Revise exampleA")

    assert "revised the example" in approve(reviewer, vote, answer="60 days.").text_of("#toast")
    assert library(team)["60 days."] == ("active", QUESTION, OTHER)
    assert len(library(team)) == 2
    reviewer.post("inbox/undo")
    assert library(team) == before


def test_the_disliked_example_is_not_approved_again_by_one_key(team, reviewer):
    team.add_example()
    assert "voted down" in approve(reviewer, team.rated()).text_of("#conflict")


def test_an_older_liked_answer_is_asked_about_by_key_and_left_in_bulk(team, reviewer):
    liked = team.rated("positive", "old")
    team.resolve(team.rated(id="new"), "60 days.")
    assert "already gives another answer" in approve(reviewer, liked).text_of("#conflict")
    report = reviewer.post("inbox/selected/approve", selected=[liked]).text_of("#bulk-report")
    assert "already has another approved answer" in report
    assert team.examples(state="active")[0]["answer"] == "60 days."

    approve(reviewer, liked, revise_version=1)
    assert library(team) == {ANSWER: ("active", QUESTION)}


def test_bulk_joins_answers_that_say_the_same(team, reviewer):
    votes = [team.rated("positive", name) for name in "abc"]
    reviewer.post("inbox/selected/approve", selected=votes)
    assert {team.status(vote) for vote in votes} == {"reviewed"}
    assert len(team.examples()) == 1


def test_an_example_that_changed_since_the_page_was_shown_is_not_overwritten(team, reviewer):
    example, vote = team.add_example(answer="30 days.")["id"], team.rated()
    page = reviewer.get("inbox")
    team.api.patch(f"/golden-examples/{example}", json={"answer": "45 days."})
    refused = approve(reviewer, vote, page, answer="60 days.")
    assert (refused.status_code, refused.text_of("#answer")) == (409, "60 days.")
    assert "45 days." in refused.text_of("#to-revise")


def test_a_new_example_for_the_same_question_is_asked_about_and_can_be_undone(team, reviewer):
    team.add_example(answer="30 days.")
    vote, before = team.rated(), library(team)
    asked = approve(reviewer, vote, answer="60 days.", separately="y")
    assert "would be replaced" in asked.text_of("#conflict")
    assert (library(team), team.status(vote)) == (before, "pending")

    approve(reviewer, vote, separately="y", supersede="y")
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
    tab = reviewer.get("inbox")
    assert not approve(reviewer, vote, tab, answer="First.").has("#conflict")
    assert not reviewer.get("inbox", status="all", item=vote).has("#answer")
    assert approve(reviewer, vote, tab, answer="Second.").text_of("#answer") == "Second."
    assert reviewer.get("inbox", status="all", item=vote).text_of("#answer") == "Second."
