import pytest
from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults
from tests.support.checks import (
    RIGHT,
    WRONG,
    ScriptedBot,
    add_examples,
    checked,
    latest,
    save_bot,
    verdicts,
)
from tests.support.scripted_model import Say


@pytest.fixture
def bot(configure):
    configure(allow_private_addresses=True)
    with ScriptedBot() as scripted:
        yield scripted


def test_an_admin_saves_a_bot_and_follows_a_regression_to_its_example(
    team, visit, bot, model, worker
):
    *_, last = add_examples(team, 2)
    page = visit("checks", role="admin")
    page.get_by_role("link", name="Add a bot").click()
    page.get_by_label("Name").fill("Staging")
    page.get_by_label("Address").fill("bot")
    page.get_by_label("Key", exact=True).fill("bot-secret-4711")
    page.get_by_role("button", name="Save bot").click()
    expect(page.get_by_role("alert").first).to_contain_text("The address must look like")
    assert accessibility_faults(page) == []
    page.get_by_label("Address").fill(bot.url)
    page.get_by_role("button", name="Save bot").click()

    bot.answer = lambda question: bot.hang() if question == last else RIGHT
    page.get_by_role("button", name="Run now").click()
    expect(page.locator("#progress")).to_contain_text("answered 1 of 2")
    bot.released.set()
    expect(page.locator("#tally")).to_contain_text("2 of 2 passed")

    bot.answer = lambda question: "A <b>fortnight</b>." if question == last else RIGHT
    model.plays(Say('{"reason": "That is the <i>old</i> period.", "verdict": "fail"}'))
    page.get_by_role("main").get_by_role("link", name="Checks").click()
    page.get_by_label("Model").fill("next")
    page.get_by_role("button", name="Run now").click()
    expect(page.locator(".tabs [aria-current]")).to_have_text("Newly failing 1")
    expect(page.locator(".look .prose")).to_have_text([RIGHT, RIGHT, "A <b>fortnight</b>."])
    expect(page.locator(".look")).to_contain_text("That is the <i>old</i> period.")
    assert accessibility_faults(page) == []
    page.keyboard.press("e")
    expect(page.get_by_label("Question", exact=True)).to_have_value(last)


def test_a_reviewer_cancels_a_run(team, admin, visit, bot, worker):
    add_examples(team, 3)
    save_bot(admin, bot.url, concurrency=1)
    bot.answer = lambda question: RIGHT if len(bot.questions) == 1 else bot.hang()
    page = visit("checks")
    page.get_by_role("button", name="Run now").click()
    expect(page.locator("#progress")).to_contain_text("answered 1 of 3")
    page.get_by_role("button", name="Cancel the run").click()
    expect(page.locator("#tally")).to_contain_text("Cancelled")
    expect(page.locator(".tabs a")).to_have_text(["Errors 2", "Passing 1"])


def test_keys_judge_the_unsure_cases(team, visit):
    questions = add_examples(team, 3)
    run = checked(team, "A month.", "A fortnight.", "Thirty days.")
    page = visit(f"checks/runs/{run['id']}")
    current, told = page.locator(".look[aria-current] h2"), page.locator("#told")
    for key, said, then in (
        ("j", None, 1),
        ("a", "Marked as right", 2),
        ("u", "taken back", 1),
        ("d", "Marked as wrong", 2),
        ("a", "Marked as right", 0),
    ):
        page.keyboard.press(key)
        if said:
            expect(told).to_contain_text(said)
        expect(current).to_have_text(questions[then])
    assert verdicts(latest(team)) == [("unsure", "rule"), ("fail", "person"), ("pass", "person")]
    page.keyboard.press("a")
    expect(page.get_by_text("No case is left here")).to_be_visible()


def test_an_unsure_case_that_used_to_pass_comes_first(team, visit):
    questions = add_examples(team, 3)
    checked(team, "A month.", "A month.", RIGHT)
    run = checked(team, "A month.", "A month.", "A year.")
    page = visit(f"checks/runs/{run['id']}")
    expect(page.locator(".look h2").first).to_have_text(questions[0])


def test_any_two_runs_can_be_compared_on_a_phone(team, visit):
    add_examples(team, 3)
    other = checked(team, RIGHT, WRONG, WRONG, name="A long name " * 10)
    run = checked(team, WRONG + "x" * 300 + " 14 days", WRONG, RIGHT)
    phone = {"viewport": {"width": 390, "height": 844}, "color_scheme": "dark"}
    page = visit(f"checks/runs/{run['id']}", role="viewer", **phone)
    expect(page.locator(".tabs a")).to_have_text(["Failing 2", "Passing 1"])
    page.get_by_label("Compared with").select_option(other["id"])
    groups = ["Newly failing 1", "Still failing 1", "Fixed 1"]
    expect(page.locator(".tabs a")).to_have_text(groups)
    assert accessibility_faults(page) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.get_by_role("link", name="Fixed").click()
    expect(page.locator(".look .prose")).to_have_text([RIGHT, WRONG, RIGHT])
    expect(page.get_by_role("button", name="It is right")).to_have_count(0)
