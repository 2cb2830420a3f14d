"""Approving does what it says, by keyboard, on a fast network and on a slow one."""

import pytest
from playwright.sync_api import expect

from app.jobs.already_answered import match_rated_answers
from app.jobs.examples import examine_examples
from tests.browser.driving import press, slow_down
from tests.support.browsers import accessibility_faults
from tests.support.desk import Desk
from tests.support.matching import LOCK, ask, group
from tests.support.team import ANSWER, QUESTION

PRICE = "What does shipping cost?"
WARRANTY, YOUR_WARRANTY = "How long is the warranty?", "How long is your warranty?"


@pytest.fixture(params=[0, 400], ids=["fast", "slow"])
def open_page(request, visit):
    def opened(*args, **options):
        page = visit(*args, **options)
        slow_down(page, request.param)
        return page

    return opened


def given(team, question):
    """The answer that the bot is given, if any."""
    return next((match["answer"] for match in ask(team, question)["matches"]), None)


def statuses(team):
    return [vote["status"] for vote in team.listed()]


def run(team, job):
    with team.app.app_context():
        job()


def decide(page, key, told, where="#toast"):
    press(page, key)
    expect(page.locator(where)).to_contain_text(told)


def write(page, answer):
    press(page, "e", "Control+a")
    page.keyboard.type(answer)


def expect_both_texts(page, served, mine):
    sides = page.locator("#comparison .diff")
    expect(sides).to_have_text([served, mine], use_inner_text=True)
    for side in sides.all():
        expect(side).to_be_in_viewport(ratio=0.99)


def test_tidying_an_old_like_asks_and_the_correction_is_kept(team, open_page):
    like = team.rated("positive", "old", question=PRICE, answer="It costs 5 euros [ID:1].")
    team.resolve(team.rated(id="new", question=PRICE), "It costs 9 euros.")
    page = open_page(f"inbox?status=all&item={like}")
    expect(page.locator("[data-action=replace-details]")).to_be_visible()
    press(page, "p")
    expect(page.locator("#effect")).to_have_text("Revise the example…")
    press(page, "a")
    expect_both_texts(page, "It costs 9 euros.", "It costs 5 euros.")
    assert accessibility_faults(page) == []
    decide(page, "l", "The example’s answer stays")
    assert (team.status(like), given(team, PRICE)) == ("reviewed", "It costs 9 euros.")


def test_a_like_on_a_rewording_changes_the_answer_only_when_that_is_chosen(team, open_page):
    like = team.rated("positive", "old", question=YOUR_WARRANTY, answer="One year.")
    team.resolve(team.rated(id="new", question=WARRANTY), "Two years.")
    page = open_page(f"inbox?status=all&item={like}")
    expect(page.locator("#effect")).to_have_text("Already fixed")
    decide(page, "a", "The example’s answer stays")
    assert given(team, YOUR_WARRANTY) == "Two years."

    decide(page, "u", "Undone")
    page.locator("#serve-instead").press("Enter")
    expect_both_texts(page, "Two years.", "One year.")
    assert given(team, YOUR_WARRANTY) == "Two years."
    decide(page, "y", "revised the example")
    assert given(team, WARRANTY) == "One year."


def test_a_dislike_after_a_merely_related_example_makes_a_new_one(team, open_page):
    example = team.add_example(WARRANTY, "Two years.")["id"]
    asked = "Does the warranty cover water damage?"
    team.rated(question=asked, answer="Two years.", golden_example_ids=[example])
    page = open_page()
    write(page, "No.")
    expect(page.locator("#effect")).to_have_text("Approve as a new example")
    decide(page, "Control+Enter", "Approved")
    assert [given(team, question) for question in (WARRANTY, asked)] == ["Two years.", "No."]


def test_reopening_dismissing_and_restoring_take_the_whole_row(team, open_page):
    team.rated()
    team.vote("negative", "u2")
    page = open_page("inbox?status=all")
    write(page, "A mistake.")
    decide(page, "Control+Enter", "Approved 2 votes")
    decide(page, "r", "Reopened 2 votes. Its example is no longer served")
    assert (statuses(team), given(team, QUESTION)) == (["pending"] * 2, None)
    decide(page, "d", "Dismissed 2 votes")
    assert (statuses(team), given(team, QUESTION)) == (["dismissed"] * 2, None)
    decide(page, "r", "Restored 2 votes")
    assert statuses(team) == ["pending"] * 2


def test_looks_fine_saves_an_edit(team, open_page):
    example = team.add_example(review_by="2020-01-01")
    page = open_page(f"library/{example['id']}")
    write(page, "30 days.")
    page.get_by_role("button", name="Looks fine").press("Enter")
    expect(page.locator("#flag")).to_have_count(0)
    assert given(team, QUESTION) == "30 days."


def test_undoing_a_merge_returns_to_the_same_pair(team, open_page):
    for thing in ("return", "exchange", "register"):
        team.add_example(f"How long do I have to {thing} an item?", f"{thing}: 30 days.")
        team.add_example(f"How long do I have to {thing} items?", f"{thing}: 60 days.")
    run(team, examine_examples)
    page = open_page("library/needs-a-look")
    press(page, "j")
    current = page.locator(".look[aria-current] h2")
    pair = current.all_inner_texts()
    assert len(pair) == 2
    decide(page, "m", "Merged", "#told")
    decide(page, "u", "Undone", "#told")
    expect(current).to_have_text(pair)


def test_a_topics_labels_say_what_is_ticked(team, open_page):
    team.rated("positive", "liked", question=LOCK, answer="Tap Lock.")
    team.rated(id="a", question="How can I lock my card?")
    team.rated(id="b", question="How do I lock the card?")
    team.vote("negative", "u2", "b")
    vote = team.rated(id="open", question=LOCK)
    group(team)
    page = open_page(f"inbox?item={vote}")
    expect(page.locator("#best-liked")).to_be_visible()
    press(page, "b", "Escape", "Shift+F")
    expect(page.locator("#answer")).to_have_value("Tap Lock.")
    expect(page.locator("#tick-all")).to_have_text("Untick all")
    expect(page.locator("#also-settled")).to_contain_text("also settles 3 votes")
    decide(page, "a", "Approved 4 votes")

    decide(page, "u", "Undone")
    expect(page.locator("#tick-all")).to_have_text("Untick all")
    press(page, "Shift+F")
    expect(page.locator("#tick-all")).to_have_text("Tick all")
    expect(page.locator("#also-settled")).not_to_contain_text("also settles")


def test_a_dismissal_note_survives_a_colleague_deciding_first(team, open_page):
    vote = team.rated()
    page = open_page()
    press(page, "Shift+D")
    page.keyboard.type("A duplicate")
    team.resolve(vote, "Theirs.")
    decide(page, "Enter", "while you had it open", "#conflict")
    expect(page.locator("#team-note")).to_have_value("A duplicate")
    press(page, "n", "Enter")
    expect(page.locator(".team-note .reason")).to_have_text("A duplicate")
    assert given(team, QUESTION) == "Theirs."


def test_the_chosen_cause_survives_a_question_and_an_assignment(team, open_page):
    vote = team.rated()
    page = open_page()
    press(page, "c", "3")
    cause = page.locator("#cause-shown").inner_text()
    decide(page, "a", "Approve unchanged", "#conflict")
    expect(page.locator("#cause-shown")).to_have_text(cause)
    press(page, "h")
    decide(page, "Enter", "It is yours")
    expect(page.locator("#cause-shown")).to_have_text(cause)
    decide(page, "d", "Dismissed")
    assert team.detail(vote)["cause"] == cause


def test_a_new_note_gives_its_row_a_badge(team, open_page):
    team.rated(id="other", question="Other")
    team.rated()
    page = open_page()
    press(page, "n")
    page.keyboard.type("Ask finance")
    press(page, "Enter")
    expect(page.locator(".row:has(.noted:visible) .row-title")).to_have_text([QUESTION])


def test_on_a_phone_the_banner_shows_the_examples_link(team, open_page):
    team.add_example(answer="30 days.")
    team.rated(answer="Some more words. " * 200)
    page = open_page(viewport={"width": 360, "height": 740})
    page.locator(".row > a").press("Enter")
    link = page.locator("#to-revise").get_by_role("link", name=QUESTION)
    expect(link).to_be_in_viewport(ratio=0.99)
    link.press("Enter")
    expect(page.locator("h1")).to_contain_text("Golden example")


def test_answered_votes_are_sampled_closed_and_brought_back(team, open_page):
    team.add_example(WARRANTY, "Two years.")
    team.rated(id="open")
    for name, question in (("exact", WARRANTY), ("strong", YOUR_WARRANTY)):
        team.rated(id=name, question=question, answer="One year.")
    run(team, match_rated_answers)
    page = open_page()
    expect(page.locator("#close-answered")).to_have_text("2 already answered…")
    press(page, "Shift+A")
    expect(page.locator(".sample .golden")).to_contain_text(["Two years."] * 2)
    assert accessibility_faults(page) == []
    decide(page, "Enter", "Closed 2 votes")
    expect(page.locator(".row-title")).to_have_text([QUESTION])
    expect(page.locator("#close-answered")).to_have_count(0)
    assert given(team, WARRANTY) == "Two years."
    decide(page, "u", "Undone")
    expect(page.locator("#close-answered")).to_have_text("2 already answered…")
    assert statuses(team) == ["pending"] * 3


def hand_over(page, note, to):
    press(page, "Escape", "h", "Tab")
    page.keyboard.type(note)
    decide(page, "Enter", f"Sent to {to}")


def open_what_is_for_me(page):
    expect(page.locator("#for-me")).to_have_text("For me 1")
    with page.expect_event("load"):
        page.locator("#for-me").press("Enter")


def test_a_draft_goes_to_a_colleague_and_back_and_is_served_once_approved(team, open_page):
    team.rated()
    team.member("reviewer", "expert")
    author = open_page()
    write(author, "30 days.")
    press(author, "Escape", "h")
    assert accessibility_faults(author) == []
    hand_over(author, "Is that right?", "expert@example.com")

    expert = open_page("stats", name="expert")
    open_what_is_for_me(expert)
    expect(expert.locator("#answer")).to_have_value("30 days.")
    expect(expert.locator("#handed-over")).to_contain_text("Is that right?")
    assert accessibility_faults(expert) == []
    write(expert, "31 days.")
    hand_over(expert, "One more", "reviewer@example.com")
    expect(expert.locator("#for-me")).to_be_hidden()
    assert given(team, QUESTION) is None

    author.reload()
    expect(author.locator("#handed-over")).to_contain_text("One more")
    decide(author, "a", "Approved")
    assert given(team, QUESTION) == "31 days."


def test_a_colleague_approves_a_draft_with_one_key(team, open_page):
    colleague = team.member("reviewer")
    Desk(team.login("admin")).open(team.rated()).type(answer="30 days.").hand_over(colleague)
    page = open_page("inbox?status=for_me")
    decide(page, "a", "Approved")
    expect(page.get_by_text("No item waits for you")).to_be_visible()
    assert given(team, QUESTION) == "30 days."


def test_with_sign_off_a_library_edit_waits_for_a_colleague(team, open_page):
    example = team.add_example()
    team.member("reviewer")
    team.login("admin").post("settings", require_sign_off="y")
    author = open_page(f"library/{example['id']}", "admin")
    write(author, "Refunds take 30 days.")
    decide(author, "Control+Enter", "Nothing changes for your bot", "#proposal")
    expect(author.get_by_role("button", name="Approve")).to_have_count(0)
    assert given(team, QUESTION) == ANSWER

    colleague = open_page()
    open_what_is_for_me(colleague)
    colleague.get_by_role("link", name="1 proposal in the library").press("Enter")
    with colleague.expect_event("load"):
        colleague.get_by_role("link", name=QUESTION).press("Enter")
    expect(colleague.locator("#proposal :is(del, ins)")).to_have_text(["14", "30"])
    assert accessibility_faults(colleague) == []
    colleague.get_by_role("button", name="Approve, and serve it").press("Enter")
    expect(colleague.locator("#proposal")).to_have_count(0)
    assert given(team, QUESTION) == "Refunds take 30 days."
