from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults
from tests.support.scripted_model import Say
from tests.support.team import ok


def test_from_the_overview_to_a_fixed_article(team, visit, model, worker):
    team.add_document("returns", "Returns", "You have 14 days.")
    team.resolve(team.rated(reason="It is a month", sources=[{"id": "returns"}]), "30 days.")
    model.plays(Say("You have 30 days."))
    page = visit(role="admin", viewport={"width": 390, "height": 800})
    page.goto(f"/p/{team.path}/stats")
    page.locator("#priorities").get_by_role("link", name="Returns").click()
    page.get_by_label("Assignee").select_option(label="admin@example.com")
    page.get_by_role("button", name="Needs fixing").click()
    expect(page.locator("#source .badge")).to_have_text("Needs fixing: admin@example.com")

    page.get_by_role("button", name="Draft the edit").click()
    expect(page.locator("#edit ins")).to_have_text("30")
    page.get_by_text("Change the draft").click()
    page.get_by_role("textbox", name="The edited text").fill("You have 30 days.\n\nKeep the box.")
    assert accessibility_faults(page, ("serious", "critical")) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.get_by_role("button", name="Save to the knowledge base").click()
    expect(page.locator("#change .verdict")).to_have_text("Too few votes")
    assert ok(team.api.get("/documents/returns"))["text"] == "You have 30 days.\n\nKeep the box."

    page.get_by_role("link", name="Overview").click()
    expect(page.locator("#priorities")).to_contain_text("No topic or source has open dislikes")
