"""However much an item holds, the desk shows few keys, few scroll bars, and what matters."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import press
from tests.support.desk import Desk

LONG = "\n\n".join(f"Paragraph {n}. " + "Some more words. " * 20 for n in range(12))
PHONE = {"width": 360, "height": 740}

COUNT = """() => {
    const inView = [...document.querySelectorAll("*")].filter((each) => {
        const { top, bottom } = each.getBoundingClientRect();
        return each.checkVisibility() && bottom > 0 && top < innerHeight;
    });
    const scrolls = (each) => each.scrollHeight > each.clientHeight + 1
        && (each === document.scrollingElement
            || /auto|scroll/.test(getComputedStyle(each).overflowY));
    return [inView.filter((each) => each.matches("kbd")).length, inView.filter(scrolls).length];
}"""


@pytest.fixture(params=["answered", "handed-over"])
def busy_item(request, team):
    """A long answer under a banner, in a list that is long enough to scroll."""
    for n in range(12):
        team.rated(id=f"other{n}", question=f"Item {n}")
    team.add_example(answer=f"{LONG} It takes 30 days.")
    vote = team.rated(answer=f"No. {LONG}", reason="It is wrong, and far too long. " * 4)
    if request.param == "handed-over":
        colleague = team.member("reviewer")
        desk = Desk(team.login("admin")).open(vote).type(answer=f"{LONG} It takes 31 days.")
        desk.hand_over(colleague, "Please check this with the finance team. " * 6)
    return vote, "#handed-over" if request.param == "handed-over" else "#to-revise"


def expect_calm(page, main_action):
    for selector in ("#rated", ".vote.own .reason", main_action):
        expect(page.locator(selector)).to_be_in_viewport(ratio=0.99)
    badges, scrolling_areas = page.evaluate(COUNT)
    assert 0 < badges <= 8
    assert 0 < scrolling_areas <= 3


def change_the_end(page):
    press(page, "e")
    page.keyboard.type(" Or less.")
    press(page, "Control+Enter")
    expect(page.locator("#comparison .after ins").last).to_be_in_viewport()


@pytest.mark.parametrize(("width", "height"), [(1440, 900), (1280, 720)])
def test_the_desk_is_calm_also_while_it_compares(visit, busy_item, width, height):
    vote, banner = busy_item
    page = visit(f"inbox?item={vote}", viewport={"width": width, "height": height})
    expect(page.locator(banner)).to_be_in_viewport(ratio=0.99)
    expect_calm(page, "#approve")

    change_the_end(page)
    expect_calm(page, "#conflict [data-action=confirm]")
    press(page, *["Shift+Space"] * 20)
    assert page.locator("#comparison").evaluate("both => both.scrollTop") == 0


def test_a_phone_shows_the_banner_first_and_both_sides_of_a_change(visit, busy_item):
    vote, banner = busy_item
    page = visit(f"inbox?item={vote}", viewport=PHONE)
    expect(page.locator(banner)).to_be_in_viewport()
    change_the_end(page)
    for selector in ("#rated", ".before h3", ".after h3", "#conflict [data-action=keep]"):
        expect(page.locator(selector)).to_be_in_viewport(ratio=0.99)
    press(page, "h")
    expect(page.locator("#hand-over-menu form")).to_be_in_viewport(ratio=0.99)


def test_a_phones_navigation_keeps_set_up_in_a_menu(visit, busy_item):
    page = visit(viewport=PHONE)
    navigation = page.get_by_role("navigation", name="Main")
    assert min(link.bounding_box()["width"] for link in navigation.get_by_role("link").all()) >= 32
    navigation.get_by_role("button", name="Set-up").click()
    navigation.get_by_role("link", name="Knowledge base").click()
    expect(page.locator("h1")).to_contain_text("Knowledge base")
