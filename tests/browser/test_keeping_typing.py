import threading

from playwright.sync_api import expect

from app.services.staff import accounts
from tests.support.scripted_model import Say
from tests.support.team import ANSWER, PASSWORD


def end_logins(team):
    with team.operating():
        accounts.end_all_logins(accounts.find("reviewer@example.com"))


def test_typing_survives_switching_a_slow_suggestion_a_reload_and_an_ended_login(
    team, model, worker, visit
):
    gate = threading.Event()
    model.plays(Say("Slow suggestion.", gate=gate))
    team.rated(id="b", question="Second")
    first = team.rated(id="a", question="First")
    page = visit()
    answer = page.locator("#answer")

    answer.fill("Typed")
    page.click("#suggest")
    expect(page.locator("#suggestion .prose")).to_have_text("Slow")
    page.keyboard.press("j")
    expect(page.locator("#question")).to_have_value("Second")
    expect(answer).to_have_value(ANSWER)
    expect(page.locator("#suggestion")).to_be_hidden()

    page.keyboard.press("k")
    expect(answer).to_have_value("Typed")
    gate.set()
    expect(page.get_by_role("button", name="Use this")).to_be_visible()
    expect(answer).to_have_value("Typed")
    page.reload()
    expect(answer).to_have_value("Typed")

    end_logins(team)
    answer.fill("Typed more")
    page.click("#approve")
    expect(page.locator("#failure")).to_contain_text("Your login has ended")
    page.reload()
    page.fill("#email", "reviewer@example.com")
    page.fill("#password", PASSWORD)
    page.keyboard.press("Enter")
    expect(answer).to_have_value("Typed more")
    assert team.status(first) == "pending"


def test_a_draft_follows_its_author_to_another_browser_until_it_is_discarded(team, visit):
    team.rated()
    page = visit()
    page.fill("#answer", "Typed")
    expect(page.locator("#draft-state")).to_have_text("Draft saved")
    expect(visit().locator("#answer")).to_have_value("Typed")
    page.click("#discard-draft")
    page.click("#confirm-yes")
    expect(page.locator("#answer")).to_have_value(ANSWER)


def test_a_failed_request_shows_and_can_be_tried_again(team, visit):
    feedback_id = team.rated()
    page = visit()
    page.context.set_offline(True)
    page.fill("#answer", "Typed")
    page.click("#approve")
    expect(page.locator("#failure")).to_contain_text("cannot be reached")
    expect(page.locator("#draft-state")).to_contain_text("Kept in this browser")
    page.context.set_offline(False)
    page.click("#approve")
    expect(page.locator("#failure")).to_be_hidden()
    assert team.detail(feedback_id)["golden_response"] == "Typed"
