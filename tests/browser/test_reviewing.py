import re

import pytest
from playwright.sync_api import expect

from app.jobs.bulk_actions import run_bulk_actions
from tests.browser.driving import hold_request
from tests.support.team import ANSWER
from tests.support.waiting import eventually


def question(page):
    return expect(page.locator("#rated .prose"))


def queue_of(team, *names, feedback_type="negative"):
    """Votes that the inbox lists in this order."""
    ids = [team.rated(feedback_type, name, question=name) for name in reversed(names)]
    return ids[::-1]


def test_a_correction_takes_two_presses_besides_the_typing(team, visit):
    first, _ = queue_of(team, "First", "Second")
    page = visit()
    page.keyboard.press("e")
    page.keyboard.type(" Ask us just: d, a, u?")
    page.keyboard.press("Control+Enter")
    question(page).to_have_text("Second")
    expect(page.locator("#tab-pending")).to_have_text("Pending 1")
    assert team.detail(first)["golden_response"] == f"{ANSWER} Ask us just: d, a, u?"
    page.keyboard.press("u")
    question(page).to_have_text("First")


def test_a_good_answer_takes_one_press_and_undo_brings_it_back(team, visit):
    team.switch(auto_approve_positive=False)
    (only,) = queue_of(team, "Only", feedback_type="positive")
    page = visit()
    page.keyboard.press("a")
    expect(page.get_by_text("All caught up")).to_be_visible()
    assert team.status(only) == "reviewed"
    page.keyboard.press("u")
    question(page).to_have_text("Only")
    assert (team.status(only), team.examples()) == ("pending", [])


def test_a_disliked_answer_needs_a_click_to_go_through_unchanged(team, visit):
    (only,) = queue_of(team, "Only")
    page = visit()
    page.keyboard.press("a")
    page.locator("#conflict").get_by_role("button", name="Approve unchanged").click()
    expect(page.locator("#toast")).to_contain_text("Approved")
    assert team.detail(only)["golden_response"] == ANSWER


def test_moving_dismissing_with_a_note_and_restoring(team, visit):
    _, second, _ = queue_of(team, "First", "Second", "Third")
    page = visit()
    for key in "jjk":
        page.keyboard.press(key)
    page.keyboard.press("Shift+D")
    expect(page.locator("#note")).to_be_focused()
    page.keyboard.type("Spam, again")
    page.keyboard.press("Enter")
    question(page).to_have_text("Third")
    assert team.detail(second)["dismissal_note"] == "Spam, again"

    page.click("#tab-dismissed")
    expect(page.locator("#reopen")).to_be_visible()
    page.keyboard.press("r")
    expect(page.locator("#tab-pending")).to_have_text("Pending 3")


def test_keys_cross_pages_and_the_last_item_of_a_page_leads_to_the_next(team, visit):
    ids = queue_of(team, *(f"Q{n}" for n in range(52)))
    page = visit(f"inbox?item={ids[49]}")
    page.keyboard.press("j")
    question(page).to_have_text("Q50")
    page.keyboard.press("k")
    question(page).to_have_text("Q49")
    page.click("#dismiss")
    question(page).to_have_text("Q50")


def test_filters_live_in_the_address(team, visit):
    team.rated(id="a", question="Shipping?", answer="Soon.", agent_id="shop")
    team.rated(id="b", question="Refund?")
    page = visit()
    page.keyboard.press("/")
    page.keyboard.type("shipp")
    expect(page.locator(".row mark")).to_have_text(["Shipping"])
    page.get_by_text("Filters").click()
    page.get_by_label("Agent").select_option("shop")
    expect(page).to_have_url(re.compile(r"inbox\?search=shipp&agent=shop$"))
    page.reload()
    expect(page.locator(".chip")).to_have_text("Agent: shop")
    page.go_back()
    expect(page.locator(".chip")).to_have_count(0)
    expect(page.locator("#search")).to_have_value("shipp")


def test_preview_and_changes(team, visit):
    queue_of(team, "Only")
    page = visit()
    page.fill("#answer", "Refunds take **30** days.")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("#answer-view strong")).to_have_text("30")
    page.get_by_role("button", name="Changes").click()
    expect(page.locator("#answer-view del")).to_have_text("14")


def test_many_are_assigned_dismissed_and_deleted(team, visit):
    queue_of(team, "First", "Second", "Third")
    page = visit(role="admin")
    page.keyboard.press("x")
    page.get_by_label("Select item 2").check()
    page.get_by_label("Assign the selected items").select_option(label="admin@example.com")
    expect(page.locator(".row [title^=Assigned]")).to_have_count(2)

    page.get_by_label("Select all").check()
    page.locator("#bulk").get_by_role("button", name="Approve").click()
    expect(page.locator("#bulk-report li")).to_have_count(3)

    page.get_by_label("Select item 3").check()
    page.locator("#bulk").get_by_role("button", name="Dismiss").click()
    expect(page.locator(".row")).to_have_count(2)

    page.click("#more-menu summary")
    page.get_by_role("button", name="Delete this vote").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.locator(".row-title")).to_have_text(["Second"])


def test_what_a_bulk_action_left_is_scrolled_into_view(team, visit):
    queue_of(team, *(f"Question {number}" for number in range(30)))
    page = visit()
    page.get_by_label("Select item 30").check()
    page.locator("#bulk").get_by_role("button", name="Approve").click()
    expect(page.locator("#toast")).to_contain_text("1 item left as before")
    expect(page.locator("#bulk-report")).to_be_in_viewport()


def test_two_reviewers_on_one_item(team, visit):
    (only,) = queue_of(team, "Only")
    first, second = visit(), visit(name="second")
    expect(second.locator(".presence")).to_contain_text("reviewer@example.com has this open")
    first.fill("#answer", "14 days")
    second.fill("#answer", "30 days")
    first.click("#approve")
    eventually(lambda: team.status(only) == "reviewed")
    second.click("#approve")
    expect(second.locator(".golden .prose")).to_have_text("14 days")
    expect(second.locator("#answer")).to_have_value("30 days")
    second.get_by_role("button", name="Replace it with mine…").click()
    expect(second.locator("#comparison .diff")).to_have_text(
        ["14 days", "30 days"], use_inner_text=True
    )
    second.keyboard.press("y")
    expect(second.locator("#toast")).to_contain_text("Approved")
    assert [example["answer"] for example in team.examples()] == ["30 days"]


def test_each_text_runs_in_its_own_direction(team, visit):
    team.rated(question="כמה זמן לוקח החזר?")
    page = visit()
    for selector in (".row-title", "#rated p", "#question"):
        expect(page.locator(selector)).to_have_css("direction", "rtl")
    for selector in (".row-text", ".rated p", "#answer"):
        expect(page.locator(selector)).to_have_css("direction", "ltr")


def test_a_long_chat_opens_on_the_rated_turn(team, visit):
    turns = [
        {"role": ("user", "assistant")[n % 2], "content": f"Turn {n}. " * 90} for n in range(1500)
    ]
    team.rated(history=turns)
    page = visit()
    expect(page.locator("#rated")).to_be_in_viewport()
    page.get_by_text("After more than 6 turns").click()
    page.get_by_text("Show earlier turns").click()
    expect(page.locator(".turn")).to_have_count(32)
    expect(page.locator(".earlier .turn").last).to_be_visible()


def test_the_shortcut_list_opens_and_keys_rest_behind_it(team, visit):
    (only,) = queue_of(team, "Only")
    page = visit()
    page.keyboard.press("?")
    expect(page.get_by_role("dialog")).to_contain_text("Dismiss with a note")
    page.keyboard.press("d")
    page.keyboard.press("Escape")
    page.reload()
    assert team.status(only) == "pending"


def test_a_phone_shows_the_list_or_the_item(team, visit):
    queue_of(team, "First", "Second")
    page = visit(viewport={"width": 390, "height": 800})
    expect(page.locator("#item")).to_be_hidden()
    page.locator(".row-title").nth(1).click()
    question(page).to_have_text("Second")
    expect(page.locator(".queue")).to_be_hidden()
    page.get_by_label("Back to the list").click()
    expect(page.locator(".queue")).to_be_visible()


def test_j_visits_each_answer_once(team, visit):
    queue_of(team, "First", "Second")
    again = team.vote("negative", "u2", "First")["id"]
    team.vote("negative", "u3", "First", reason="Wrong")
    page = visit(f"inbox?item={again}")
    page.keyboard.press("j")
    question(page).to_have_text("Second")


def run_jobs(team):
    with team.app.app_context():
        run_bulk_actions()


def test_everything_that_matches_is_dismissed_and_brought_back(team, dismissing):
    page = dismissing
    run_jobs(team)
    expect(page.get_by_text("All caught up")).to_be_visible()
    page.keyboard.press("u")
    expect(page.locator("#bulk-job")).to_contain_text("Undoing")
    run_jobs(team)
    expect(page.locator("#tab-pending")).to_have_text("Pending 52")
    page.get_by_label("Close the report").click()
    expect(page.locator("#bulk-job")).to_be_hidden()


@pytest.fixture
def dismissing(team, visit):
    """A page that follows a job which dismisses 52 votes, the open one among them."""
    queue_of(team, *(f"Q{n}" for n in range(52)))
    page = visit()
    page.get_by_label("Select all on this page").check()
    page.get_by_label("All 52 votes that match").check()
    page.locator("#bulk").get_by_role("button", name="Dismiss").click()
    expect(page.locator("#bulk-job")).to_contain_text("Dismissing: 0 of 52")
    return page


def hold_reload(team, page, part):
    """Ends the job, and returns the route of the page's own reload of the list or the desk."""
    inbox = re.compile(r"/inbox(\?|$)")
    reload = hold_request(page, inbox)
    run_jobs(team)
    route = reload()
    if part == "desk":
        reload = hold_request(page, inbox)
        route.continue_()
        route = reload()
    assert route.request.headers["hx-trigger"] == f"reload-{part}"
    return route


@pytest.mark.parametrize("part", ["list", "desk"])
def test_undo_works_while_the_page_reloads_by_itself(team, dismissing, part):
    hold_reload(team, dismissing, part)
    dismissing.keyboard.press("u")
    expect(dismissing.locator("#bulk-job")).to_contain_text("Undoing")


@pytest.mark.parametrize("part", ["list", "desk"])
def test_typing_stays_with_its_item_while_the_page_reloads_by_itself(team, dismissing, part):
    team.rated(id="later", question="Later")
    route = hold_reload(team, dismissing, part)
    dismissing.keyboard.press("e")
    dismissing.keyboard.type(" And more")
    route.continue_()
    expect(dismissing.locator("body.waiting")).to_have_count(0)
    question(dismissing).to_have_text("Q0")
    expect(dismissing.locator("#answer")).to_have_value(re.compile(" And more$"))


@pytest.mark.parametrize("part", ["list", "desk"])
def test_a_tick_stays_while_the_page_reloads_by_itself(team, dismissing, part):
    team.rated(id="later", question="Later")
    route = hold_reload(team, dismissing, part)
    dismissing.get_by_label("Select item 1").first.check()
    route.continue_()
    expect(dismissing.locator("body.waiting")).to_have_count(0)
    expect(dismissing.locator(".row > :checked")).to_have_count(1)


def test_the_end_of_a_job_leaves_the_open_item_alone(team, visit):
    queue_of(team, *(f"Q{n}" for n in range(51)))
    page = visit()
    page.get_by_label("Select all on this page").check()
    page.get_by_label("All 51 votes that match").check()
    page.get_by_label("Assign the selected items").select_option(label="reviewer@example.com")
    expect(page.locator("#bulk-job")).to_contain_text("Assigning")
    page.keyboard.press("j")
    question(page).to_have_text("Q1")
    page.keyboard.press("e")
    run_jobs(team)
    expect(page.locator(".row [title^=Assigned]")).to_have_count(50)
    expect(page.locator("[aria-current=true] .row-title")).to_have_text("Q1")
    expect(page.locator("#answer")).to_be_focused()
