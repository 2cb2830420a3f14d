import shutil
import subprocess

import pytest
from playwright.sync_api import expect

from app.database.transactions import writing
from app.services.staff import one_time_links
from tests.support.team import PASSWORD, ok


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


@pytest.mark.skipif(not (shutil.which("curl") and shutil.which("sh")), reason="needs curl and sh")
def test_from_the_setup_link_to_a_first_vote(app, new_page):
    with app.app_context(), writing():
        token = one_time_links.issue_setup()
    page = new_page()
    page.goto(f"/setup/{token}")
    page.get_by_label("Email").fill("first@example.com")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_label("Project").fill("???")
    button(page, "Create account").click()
    expect(page.get_by_role("alert")).to_contain_text("Latin letter or digit")
    expect(page.get_by_label("Password")).to_have_value(PASSWORD)
    page.get_by_label("Project").fill("Help Bot")
    button(page, "Create account").click()
    command = page.locator("code", has_text="curl").first.inner_text()
    subprocess.run(["sh", "-c", f"{command} --noproxy '*'"], check=True, capture_output=True)
    page.get_by_role("link", name="Open the inbox").click()
    expect(page.locator(".vote .reason")).to_have_text("It is 30 days now")


def test_an_example_is_added_edited_reverted_retired_and_deleted(team, visit):
    page = visit("library/new", "admin")
    page.get_by_label("Question").fill("Refunds?")
    button(page, "Add example").click()
    expect(page.locator(".form-error")).to_have_text("Answer: must not be blank")
    page.get_by_label("Answer").fill("14 days.")
    button(page, "Add example").click()
    expect(page.locator("#toast")).to_contain_text("Added")

    page.get_by_label("Answer").fill("30 days.")
    page.get_by_label("Other phrasings").fill("Money back?\nWhen am I repaid?")
    page.get_by_label("Time-sensitive").check()
    button(page, "Save").click()
    expect(page.locator("h1")).to_contain_text("Time-sensitive")
    assert team.examples()[0]["phrasings"] == ["Money back?", "When am I repaid?"]

    page.locator("summary", has_text="Version 1").click()
    button(page, "Revert to version 1").click()
    expect(page.get_by_label("Answer")).to_have_value("14 days.")
    button(page, "Retire").click()
    expect(page.locator("h1")).to_contain_text("Retired")
    button(page, "Delete").click()
    page.click("#confirm-yes")
    expect(page.get_by_text("No golden examples yet")).to_be_visible()


def test_an_auto_example_is_found_and_confirmed(team, visit):
    team.rated("positive")
    team.add_example("Shipping?", "Soon.")
    page = visit("library")
    page.get_by_label("Search examples").fill("refund")
    expect(page.locator(".listing > li")).to_have_count(1)
    page.click(".listing-title")
    button(page, "Approve, and serve it").click()
    expect(page.locator("h1")).to_contain_text("Human-approved")


def test_a_document_is_written_indexed_and_deleted(worker, visit):
    page = visit("knowledge/write", "admin")
    page.get_by_label("Title").fill("Refunds")
    page.get_by_label("Text").fill("They take 30 days.")
    button(page, "Save").click()
    expect(page.locator("h1")).to_have_text("Refunds")
    page.click(".crumb")
    expect(page.locator("#indexing")).to_contain_text("all ready")
    page.click(".listing-title")
    button(page, "Delete").click()
    page.click("#confirm-yes")
    expect(page.get_by_text("No documents yet")).to_be_visible()


def test_switches_keys_members_and_projects(team, visit, new_page):
    page = visit("settings", "admin")
    page.get_by_label("Require a reason for negative votes").check()
    button(page, "Save").click()
    expect(page.locator("#toast")).to_contain_text("Saved")
    assert ok(team.api.get("/feedback/admin/settings"))["require_reason_negative"]

    page.get_by_role("link", name="API keys").click()
    page.get_by_label("Name").fill("Backend")
    button(page, "Create key").click()
    ok(team.client(page.locator("#shown-once code").inner_text()).get("/feedback/config"))

    page.get_by_role("link", name="Members").click()
    page.get_by_label("Role of admin").select_option("viewer")
    expect(page.locator("#failure")).to_contain_text("needs an admin")
    expect(page.get_by_label("Role of admin")).to_have_value("admin")
    page.get_by_label("Email").fill("new@example.com")
    button(page, "Create invitation link").click()
    newcomer = new_page()
    newcomer.goto(page.locator("#one-time-link code").inner_text())
    newcomer.get_by_label("Password").fill(PASSWORD)
    button(newcomer, "Accept invitation").click()
    expect(newcomer.get_by_role("heading", name="Connect your bot")).to_be_visible()

    page.get_by_role("link", name="Projects").click()
    page.get_by_label("Name").fill("sales")
    button(page, "Create project").click()
    expect(page.locator(".switcher strong")).to_have_text("sales")
    page.click(".switcher summary")
    page.get_by_role("link", name="acme/support").click()
    expect(page.locator(".switcher strong")).to_have_text("support")


def test_stats_use_the_browsers_zone_and_link_to_items(team, visit):
    team.rated(question="Linked?")
    page = visit("stats", timezone_id="Asia/Tokyo")
    expect(page.locator(".page-head")).to_contain_text("Asia/Tokyo")
    page.locator(".chart a").first.click()
    expect(page.locator(".row-title")).to_have_text("Linked?")
