"""The desk at 1280 by 720, worked by keyboard."""

import pytest
from playwright.sync_api import expect

from tests.support.matching import group
from tests.support.scripted_model import Say
from tests.support.waiting import eventually

LAPTOP = {"width": 1280, "height": 720}
LONG = "\n\n".join(f"Paragraph {n}. " + "Some more words. " * 20 for n in range(30))


def long_item(team):
    history = [{"role": ("user", "assistant")[n % 2], "content": LONG} for n in range(4)]
    team.record(question=f"Why is that? {LONG}", answer=LONG, history=history)
    for n in range(12):
        vote = team.vote("negative", f"u{n}", reason=f"Reason {n}. " + "It is wrong. " * 12)
    return vote["id"]


def scrolled(page, selector):
    return page.locator(selector).evaluate("pane => pane.scrollTop")


READING, WRITING = ".item-column >> nth=0", ".item-column >> nth=1"


def expect_start_in_view(page, selector, pixels=80):
    """For what may be taller than the screen."""
    box, room = (page.locator(each).bounding_box() for each in (selector, ".item-body"))
    assert room["y"] <= box["y"] <= room["y"] + room["height"] - pixels


def read_on_to(page, selector):
    """Presses Space until it is in view, as a reader would."""
    room = page.locator(".item-body").bounding_box()
    for _ in range(60):
        page.keyboard.press("Space")
        if page.locator(selector).bounding_box()["y"] < room["y"] + room["height"]:
            break
    expect(page.locator(selector)).to_be_in_viewport()


def test_question_answer_reason_and_editor_are_in_view_together(team, visit):
    long_item(team)
    page = visit(viewport=LAPTOP)
    for selector in ("#rated", ".rated .prose p >> nth=0", ".vote.own .reason"):
        expect(page.locator(selector)).to_be_in_viewport()
    for selector in ("#question", "#answer", "#approve"):
        expect(page.locator(selector)).to_be_in_viewport(ratio=0.99)
    assert page.locator("#answer").bounding_box()["height"] > 150


def test_each_column_scrolls_by_itself_and_by_keyboard(team, visit):
    long_item(team)
    page = visit(viewport=LAPTOP)
    page.locator(".row > a").first.focus()
    page.keyboard.press("ArrowDown")
    eventually(lambda: scrolled(page, READING) > 0)
    assert scrolled(page, WRITING) == 0
    for selector in ("#rated p", ".vote .reason", ".rated .prose p"):
        read_on_to(page, f"{selector} >> nth=-1")

    page.keyboard.press("3")
    expect(page.locator(".vote.own .reason")).to_be_in_viewport()
    before = scrolled(page, READING)
    page.keyboard.press("ArrowUp")
    eventually(lambda: scrolled(page, READING) < before)


def test_space_after_a_click_on_a_decision_decides_nothing_more(team, visit):
    first = team.rated(id="a", answer=LONG)
    team.rated(id="b")
    page = visit(viewport=LAPTOP)
    page.click("#dismiss")
    expect(page.locator("#item")).to_have_attribute("data-id", first)
    page.keyboard.press("Space")
    eventually(lambda: scrolled(page, READING) > 0)
    assert team.status(first) == "pending"


def test_a_finished_suggestion_shows_its_text_with_the_sources_folded(team, model, worker, visit):
    long_item(team)
    for n in range(5):
        team.add_document(f"d{n}", f"Refunds, part {n}", f"Refunds take {n} days.")
    search = Say(calls=[("search_knowledge_base", {"query": "refunds"})])
    model.plays(search, Say(LONG[1:]), search, Say("Second try."))
    page = visit(viewport=LAPTOP)
    page.keyboard.press("s")
    expect(page.locator("#answer")).to_have_value(LONG[1:].strip())
    expect_start_in_view(page, "#answer", 150)
    expect(page.locator("#suggestion .sources a")).to_have_count(5)
    expect(page.locator("#suggestion .sources")).to_be_hidden()

    # With text of the reviewer's own in the editor, the suggestion shows beside it.
    page.fill("#answer", "Mine")
    page.click("#suggest")
    expect(page.get_by_role("button", name="Use this")).to_be_visible()
    expect(page.get_by_text("Second try.")).to_be_in_viewport(ratio=0.99)
    expect(page.locator("#answer")).to_be_in_viewport(ratio=0.99)


@pytest.mark.parametrize("width", [1280, 390])
def test_a_result_covers_no_text(team, visit, width):
    team.rated(id="a", answer=LONG)
    page = visit(f"inbox?item={team.rated(id='b')}", viewport={"width": width, "height": 720})
    page.click("#dismiss")
    expect(page.locator("#toast .toast")).to_be_in_viewport()
    overlap = """() => {
        const [toast, work] = ["#toast", "#work"].map(
            (id) => document.querySelector(id).getBoundingClientRect());
        return toast.bottom > work.top && toast.top < work.bottom;
    }"""
    assert not page.evaluate(overlap)


def test_the_raw_text_is_in_the_menu(team, visit):
    team.rated(answer=f"**Ten** days.\n\n{LONG}")
    page = visit(viewport=LAPTOP)
    expect(page.locator(".rated .raw")).to_be_hidden()
    page.click("#more-menu summary")
    page.get_by_role("button", name="Show or hide the raw text").click()
    expect(page.locator(".rated .raw")).to_be_in_viewport()
    expect(page.locator(".rated .prose")).to_be_hidden()
    page.get_by_label("Raw text").click()
    expect(page.locator(".rated .prose")).to_be_visible()


def press_on_layout(page, key, code):
    page.locator("body").dispatch_event("keydown", {"key": key, "code": code})


@pytest.mark.parametrize("letter", ["в", "δ", "ي", "ג"])
def test_keys_go_by_their_place_on_a_layout_without_latin_letters(team, visit, letter):
    only = team.rated()
    page = visit(viewport=LAPTOP)
    press_on_layout(page, letter, "KeyD")
    eventually(lambda: team.status(only) == "dismissed")


def test_keys_go_by_their_letter_on_a_latin_layout(team, visit):
    only = team.rated()
    page = visit(viewport=LAPTOP)
    press_on_layout(page, "é", "KeyD")
    press_on_layout(page, "e", "KeyD")
    expect(page.locator("#answer")).to_be_focused()
    page.reload()
    assert team.status(only) == "pending"


def test_each_result_shows_for_its_own_time(team, visit):
    team.rated()
    page = visit(viewport=LAPTOP)
    page.clock.install(time=0)
    page.clock.pause_at(3600)
    page.reload()
    page.clock.run_for(5000)
    page.keyboard.press("d")
    expect(page.locator("#toast")).to_contain_text("Dismissed")
    page.clock.run_for(5000)
    expect(page.locator("#toast")).to_contain_text("Dismissed")
    page.clock.run_for(2000)
    expect(page.locator("#toast")).to_be_empty()


def height(page, selector):
    return page.locator(selector).bounding_box()["height"]


def test_the_editor_keeps_its_room_beside_a_topics_offers(team, visit):
    team.rated("positive", "liked", answer=LONG)
    team.rated(id="other")
    team.rated(id="open", answer=f"No. {LONG}")
    group(team)
    page = visit(viewport=LAPTOP)
    expect(page.locator("#best-liked h3")).to_be_in_viewport()
    assert height(page, "#answer") > 180
    page.keyboard.press("f")
    expect(page.locator("[name=also]")).to_be_in_viewport()
    page.keyboard.press("e")
    assert page.locator("#answer").evaluate("box => box.scrollHeight <= box.clientHeight")
    expect(page.locator("#answer")).to_be_in_viewport()


def test_the_line_that_is_being_written_is_in_view(team, visit):
    team.rated(id="other")
    team.rated(answer=LONG)
    group(team)
    page = visit(viewport=LAPTOP)
    expect(page.locator("#related")).to_be_attached()
    for key in ("e", "Enter", "Enter"):
        page.keyboard.press(key)
        box, room = (page.locator(each).bounding_box() for each in ("#answer", ".item-body"))
        assert room["y"] + 40 < box["y"] + box["height"] < room["y"] + room["height"] - 36


def test_related_questions_below_a_long_answer_are_pointed_to(team, visit):
    team.rated(id="other")
    team.rated(answer=LONG)
    group(team)
    page = visit(viewport=LAPTOP)
    page.click("#answer")
    cue = page.get_by_role("button", name="Asked 1 more time")
    expect(cue).to_be_in_viewport(ratio=0.99)
    cue.click()
    expect(page.locator("[name=also]")).to_be_in_viewport()
    expect(cue).to_be_hidden()


def test_the_decisions_fit_on_one_line(team, visit):
    team.add_example()
    team.record()
    for n in range(12):
        team.vote("negative", f"u{n}")
    page = visit(viewport=LAPTOP)
    expect(page.locator("#approve")).to_contain_text("Keep the example as it is")
    assert height(page, ".item-foot") < 2 * height(page, "#approve")
    expect(page.get_by_role("button", name="Next item")).to_be_in_viewport()


def test_a_note_leaves_the_question_in_view(team, visit):
    team.rated(history=[{"role": role, "content": LONG} for role in ("user", "assistant")])
    page = visit(viewport=LAPTOP)
    page.keyboard.press("n")
    page.keyboard.type("Ask the finance team.")
    page.keyboard.press("Enter")
    expect(page.locator(".team-note")).to_be_visible()
    expect(page.locator("#rated")).to_be_in_viewport(ratio=0.99)


def test_the_example_at_the_top_is_read_by_keyboard(team, visit):
    team.add_example(answer=LONG)
    page = visit(f"inbox?item={team.rated('positive')}", viewport=LAPTOP)
    folded = height(page, "#to-revise")
    page.keyboard.press("5")
    assert height(page, "#to-revise") > 2 * folded
    page.keyboard.press("ArrowDown")
    eventually(lambda: scrolled(page, WRITING) > 0)


def test_the_best_liked_answer_scrolls_by_keyboard(team, visit):
    team.rated("positive", "liked", answer=LONG)
    team.rated(id="open", answer=f"No. {LONG}")
    group(team)
    page = visit(viewport=LAPTOP)
    page.locator("#best-liked .prose").focus()
    read_on_to(page, "#best-liked .prose p >> nth=-1")


def test_the_list_of_keys_fits_the_screen(team, visit):
    team.rated()
    page = visit(viewport=LAPTOP)
    page.keyboard.press("?")
    for label in (page.locator("#shortcuts dt").first, page.locator("#shortcuts dt").last):
        expect(label).to_be_in_viewport(ratio=0.99)


def test_a_long_example_that_may_fit_buries_nothing(team, visit):
    team.add_example("How long do refunds usually take?", LONG)
    team.rated()
    page = visit(viewport=LAPTOP)
    expect(page.get_by_role("button", name="Attach to this example")).to_be_attached()
    page.keyboard.press("4")
    page.keyboard.press("Space")
    expect(page.get_by_role("button", name="Attach to this example")).to_be_in_viewport()
