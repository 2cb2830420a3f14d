import threading

from playwright.sync_api import expect

from tests.support.scripted_model import Refuse, Say
from tests.support.team import ANSWER
from tests.support.waiting import eventually

POLICY = "# Help\n\n## Shipping\n\nTwo days.\n\n## Refunds\n\nRefunds take 30 days."


def test_a_suggestion_streams_survives_a_reload_and_is_approved(team, model, worker, visit):
    gate, feedback_id = threading.Event(), team.rated()
    team.add_document("help", "Help", POLICY)
    model.plays(
        Say(calls=[("search_knowledge_base", {"query": "refunds"})]), Say("Thirty days.", gate=gate)
    )
    page = visit()
    page.keyboard.press("s")
    expect(page.locator("#suggestion")).to_contain_text("Searched the knowledge base")
    page.reload()
    expect(page.locator("#suggestion .prose")).to_have_text("Thirty")
    gate.set()
    expect(page.locator("#answer")).to_have_value("Thirty days.")
    expect(page.locator("#suggestion")).to_contain_text("240 tokens")

    page.get_by_text("1 source").click()
    with page.expect_popup() as popup:
        page.locator("#suggestion .sources a").click()
    expect(popup.value.locator("#passage")).to_contain_text("Refunds take 30 days.")
    page.keyboard.press("a")
    eventually(lambda: team.detail(feedback_id)["golden_response"] == "Thirty days.")


def test_cancelling_failing_and_asking_again(team, model, worker, visit):
    team.rated()
    model.plays(Say("Endless", drips_for_ever=True), Refuse(401), Say("Short."))
    page = visit()
    page.fill("#answer", "Mine")
    page.click("#suggest")
    expect(page.locator("#suggestion .prose")).to_contain_text("drip")
    page.locator("#suggestion").get_by_role("button", name="Cancel").click()
    eventually(lambda: model.hang_ups == 1)

    page.get_by_role("button", name="Ask again").click()
    expect(page.locator("#suggestion")).to_contain_text("GOLDLOOP_LLM_API_KEY")
    page.get_by_label("Instruction").fill("Be brief")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Use this").click()
    expect(page.locator("#answer")).to_have_value("Short.")
    assert "Be brief" in model.prompt(-1)
    page.keyboard.press("Control+z")
    expect(page.locator("#answer")).to_have_value("Mine")


def test_with_no_model_the_best_passages_stand_in(team, visit):
    team.rated()
    team.add_document("help", "Help", POLICY)
    page = visit()
    page.keyboard.press("s")
    expect(page.locator("#suggestion")).to_contain_text("GOLDLOOP_LLM_MODEL")
    expect(page.locator(".passage")).to_contain_text("Refunds take 30 days.")
    expect(page.locator("#answer")).to_have_value(ANSWER)


def test_the_settings_page_tests_the_connection(model, worker, visit):
    model.plays(Refuse(401), Say("OK"))
    page = visit("settings/suggestions", "admin")
    for outcome in ("refused the key", "The model answered"):
        page.get_by_role("button", name="Test connection").click()
        expect(page.locator("#connection")).to_contain_text(outcome)


def test_a_button_is_not_offered_before_the_scripts_that_work_it(team, visit):
    team.rated()
    page = visit("library")

    def arrive_late(route):
        page.wait_for_timeout(1500)
        route.continue_()

    page.route("**/js/selection.js", arrive_late)
    page.goto(f"/p/{team.path}/inbox", wait_until="commit")
    page.click("#suggest")
    expect(page.locator("#suggestion")).to_contain_text("No model is set up")
