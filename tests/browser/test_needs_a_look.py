from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults
from tests.support.matching import LOCK
from tests.support.waiting import eventually


def test_a_flagged_example_is_found_read_and_kept(team, worker, visit):
    id = team.add_example(LOCK, "Tap Lock.")["id"]
    for name in "ab":
        team.rated(id=name, reason=f"No such button {name}", golden_example_ids=[id])
    eventually(lambda: team.examples(flagged=True))
    page = visit("library")
    page.get_by_role("link", name="Needs a look 1").click()
    page.get_by_role("link", name=LOCK).click()
    expect(page.locator("#usage")).to_contain_text("No such button a")
    assert accessibility_faults(page) == []
    page.get_by_role("button", name="Looks fine").click()
    expect(page.locator("#toast")).to_contain_text("Confirmed")
    assert team.examples(flagged=True) == []


def test_keys_settle_each_card_in_turn(team, worker, visit):
    team.add_example(LOCK, "Tap Lock.", review_by="2020-01-01")
    team.add_example("How long do I have to return an item?", "30 days.")
    team.add_example("How long do I have to return items?", "60 days.")
    team.add_example("What about Canada?", "Yes.")
    reviewer = team.login("reviewer")
    eventually(lambda: len(reviewer.get("library/needs-a-look").texts(".look")) == 3)
    page = visit("library/needs-a-look")
    assert accessibility_faults(page) == []
    page.keyboard.press("j")
    for key, told in (("m", "Merged"), ("d", "Retired"), ("u", "Undone")):
        page.keyboard.press(key)
        expect(page.locator("#told")).to_contain_text(told)
    for key, told in (("j", "Undone"), ("d", "Retired"), ("a", "Confirmed")):
        page.keyboard.press(key)
        expect(page.locator("#told")).to_contain_text(told)
    expect(page.get_by_text("Nothing needs a look")).to_be_visible()
    assert {each["answer"] for each in team.examples(state="active")} == {"Tap Lock.", "60 days."}


def test_a_card_is_edited_by_keyboard_and_the_list_comes_back(team, visit):
    team.add_example("What about Canada?", "Yes.")
    page = visit("library/needs-a-look")
    expect(page.locator(".sidebar [aria-current]")).to_have_text("Golden library")
    with page.expect_event("load"):
        page.keyboard.press("e")
    page.keyboard.press("e")
    expect(page.locator("#answer")).to_be_focused()
    page.locator("#question").fill("Do you ship to Canada?")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_text("Nothing needs a look")).to_be_visible()
    assert team.examples()[0]["question"] == "Do you ship to Canada?"
