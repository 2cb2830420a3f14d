"""A key or a click acts on the item that the person saw."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.driving import hold_request, press, slow_down
from tests.support.checks import add_examples, checked
from tests.support.matching import LOCK, group
from tests.support.team import ANSWER


def settle(page):
    """Waits for the page's requests, and long enough for one that should not have been sent."""
    for _ in range(2):
        expect(page.locator("body.waiting")).to_have_count(0)
        page.wait_for_timeout(150)


def click_again_after_the_swap(page, button):
    """A double click on a server that replies between its halves."""
    button.hover()
    for count in (1, 2):
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        settle(page)


@pytest.fixture
def votes(team):
    """Four pending likes, in the order of the list."""
    team.switch(auto_approve_positive=False)
    return [team.rated("positive", f"m{n}", question=f"Item {n}") for n in (3, 2, 1, 0)][::-1]


def statuses(team, votes):
    return [team.status(vote) for vote in votes]


@pytest.mark.parametrize("latency", [0, 400])
def test_typing_goes_to_the_editor_of_the_item_that_the_keys_lead_to(team, votes, visit, latency):
    page = visit(f"inbox?item={votes[1]}")
    slow_down(page, latency)
    press(page, "a", "k", "e")
    page.keyboard.type("Use Firefox, and reload", delay=45)
    expect(page.locator("#question")).to_have_value("Item 0")
    expect(page.locator("#answer")).to_have_value(f"{ANSWER}Use Firefox, and reload")
    assert statuses(team, votes) == ["pending", "reviewed", "pending", "pending"]


@pytest.mark.parametrize(
    ("key", "field"), [("n", "#team-note"), ("Shift+D", "#note"), ("/", "#search")]
)
def test_typing_waits_for_other_fields_too(team, votes, visit, key, field):
    page = visit()
    slow_down(page)
    press(page, "d", "j", "j", key)
    page.keyboard.type("undo itt")
    press(page, "Backspace", "Control+Enter")
    expect(page.locator(field)).to_have_value("undo it")
    if key != "/":
        expect(page.locator("#question")).to_have_value("Item 3")
    assert statuses(team, votes) == ["dismissed", "pending", "pending", "pending"]


def test_enter_does_not_dismiss_an_item_that_has_not_been_seen(team, votes, visit):
    page = visit()
    slow_down(page)
    press(page, "j", "Shift+D", "x", "Enter")
    expect(page.locator("#note")).to_have_value("x ")
    settle(page)
    assert set(statuses(team, votes)) == {"pending"}


def test_decisions_are_dropped_during_a_load_and_taken_right_after_it(team, votes, visit):
    page = visit()
    slow_down(page)
    press(page, "a", "Control+Enter", *"adylor", "u")
    expect(page.locator("#question")).to_have_value("Item 1")
    press(page, "a")
    settle(page)
    assert statuses(team, votes) == ["reviewed", "reviewed", "pending", "pending"]


def test_typing_after_a_failed_request_is_shown_and_does_nothing(team, votes, visit):
    page = visit()
    approval = hold_request(page, "**/approve*")
    press(page, "a", "e")
    page.keyboard.type("Use ")
    approval().abort()
    expect(page.locator("#failure")).to_be_visible()
    page.keyboard.type("a dad")
    expect(page.get_by_label("no field for this text")).to_have_value("Use a dad")
    expect(page.locator("#answer")).to_have_value(ANSWER)
    assert set(statuses(team, votes)) == {"pending"}
    press(page, "Escape", "j")
    expect(page.locator("#question")).to_have_value("Item 1")
    expect(page.locator(".type-ahead")).to_have_count(0)


def test_typing_for_an_item_with_no_editor_does_nothing(team, votes, visit):
    team.resolve(votes[1])
    page = visit("inbox?status=all")
    slow_down(page)
    press(page, "j", "e")
    page.keyboard.type("Our rude reader", delay=60)
    expect(page.get_by_label("no field for this text")).to_have_value("Our rude reader")
    assert statuses(team, votes) == ["pending", "reviewed", "pending", "pending"]


@pytest.mark.parametrize("button", ["#approve", "#dismiss"])
def test_a_double_click_is_one_decision(team, votes, visit, button):
    page = visit()
    click_again_after_the_swap(page, page.locator(button))
    assert statuses(team, votes).count("pending") == 3
    slow_down(page)
    page.dblclick(button)
    settle(page)
    assert statuses(team, votes).count("pending") == 2


def test_a_double_click_does_not_take_back_the_mark_that_it_made(team, visit):
    team.record()
    page = visit("answers")
    click_again_after_the_swap(page, page.locator("#mark"))
    assert len(team.listed()) == 1


def test_typing_on_the_way_to_the_editor_does_not_take_the_mark_back(team, visit):
    team.record()
    page = visit("answers")
    press(page, "m")
    expect(page.locator("#unmark")).to_be_visible()
    slow_down(page)
    press(page, "e")
    page.keyboard.type("u" * 12, delay=60)
    page.wait_for_url("**/inbox*")
    assert len(team.listed()) == 1


@pytest.fixture
def looks(team, visit):
    for country in ("Canada", "France", "Japan"):
        team.add_example(f"What about {country}?", "Yes.")
    return visit("library/needs-a-look")


def test_a_double_click_settles_one_card(team, looks):
    looks.locator("[data-key=retire]").first.click()
    settle(looks)
    click_again_after_the_swap(looks, looks.locator("[data-key=retire]").first)
    assert len(team.examples(state="active")) == 1


def test_keys_wait_for_the_next_cards_and_settle_none(team, looks):
    last = looks.locator(".look h2").last.inner_text()
    slow_down(looks)
    press(looks, "d", "j", "d", "a", "u")
    settle(looks)
    expect(looks.locator(".look[aria-current] h2")).to_have_text(last)
    assert len(team.examples(state="active")) == 2


def test_a_double_click_or_hurried_keys_judge_one_case_of_a_check(team, visit):
    add_examples(team, 3)
    run = checked(team, "A month.", "A fortnight.", "Thirty days.")
    page = visit(f"checks/runs/{run['id']}")
    slow_down(page)
    press(page, "a", "d", "u")
    settle(page)
    expect(page.locator(".look")).to_have_count(2)
    click_again_after_the_swap(page, page.locator("[data-key=fail]").first)
    expect(page.locator(".look")).to_have_count(1)


@pytest.mark.parametrize(("key", "status"), [("d", "dismissed"), ("a", "reviewed")])
def test_with_rows_ticked_a_key_decides_those(team, votes, visit, key, status):
    page = visit()
    press(page, "x", "j", "x", "j")
    expect(page.locator("#question")).to_have_value("Item 2")
    press(page, key)
    settle(page)
    assert statuses(team, votes) == [status, status, "pending", "pending"]


def test_ctrl_enter_approves_the_open_item_whatever_is_ticked(team, votes, visit):
    page = visit()
    page.get_by_label("Select item 3").check()
    press(page, "Control+Enter")
    settle(page)
    assert statuses(team, votes) == ["reviewed", "pending", "pending", "pending"]


@pytest.mark.parametrize(("key", "lands_on"), [("j", 3), ("k", 1)])
def test_moving_goes_on_from_an_item_that_has_left_the_list(team, votes, visit, key, lands_on):
    for vote in votes:
        team.resolve(vote)
    page = visit(f"inbox?status=reviewed&item={votes[2]}")
    press(page, "r")
    expect(page.locator(".row")).to_have_count(3)
    press(page, key)
    expect(page.locator("#item")).to_have_attribute("data-id", votes[lands_on])


def test_keys_are_still_shortcuts_after_one_has_filled_the_editor(team, visit):
    vote = team.rated(question=LOCK)
    team.rated(id="alike", question="How can I lock my card?")
    team.rated(id="also alike", question="How do I lock the card?")
    team.rated("positive", "liked", question=LOCK, answer="Tap Lock.")
    group(team)
    page = visit("topics")
    page.locator(".listing-title").first.click()
    page.locator(f".row[data-id='{vote}'] a").click()
    settle(page)
    expect(page.locator("#best-liked")).to_be_visible()
    press(page, "b", "Shift+F")
    expect(page.locator("#answer")).to_have_value("Tap Lock.")
    expect(page.locator("[name=also]:checked")).to_have_count(2)
    press(page, "e", "Control+z")
    expect(page.locator("#answer")).to_have_value(ANSWER)


def test_the_help_lists_every_key_of_the_manual(team, visit):
    manual = (Path(__file__).parents[2] / "docs/reviewing/inbox.md").read_text()
    table = manual.partition("## Keys")[2].partition("\n## ")[0]
    cells = " ".join(re.findall(r"(?m)^\| (.*?) \|", table))
    page = visit()
    press(page, "?")
    listed = set()
    for shown in page.locator("#shortcuts kbd").all_inner_texts():
        listed |= {shown.replace("↵", "Enter"), *shown.split()}
    assert {*re.findall("`(.+?)`", cells), "M", "H", "Shift A"} <= listed
