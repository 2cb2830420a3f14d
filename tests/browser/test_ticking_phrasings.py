from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults
from tests.support.matching import LOCK, record_questions
from tests.support.scripted_model import Say

NEAR, NEARER = "Is there a way to lock a lost card?", "How can I lock my card?"


def test_a_reviewer_ticks_phrasings_by_keyboard_and_undoes_it_all(team, visit):
    vote = team.rated(question=LOCK)
    record_questions(team, NEAR, NEARER)
    page = visit(f"inbox?item={vote}")
    expect(page.locator("#caught")).to_contain_text("1 strong or exact")
    for key in ("f", "ArrowDown", "Space"):
        page.keyboard.press(key)
    expect(page.locator("#caught")).to_contain_text("2 strong or exact")
    assert accessibility_faults(page) == []
    page.keyboard.press("a")
    expect(page.locator("#conflict")).to_be_visible()
    expect(page.get_by_label(NEAR)).to_be_checked()
    page.locator("#answer").fill("Tap Lock.")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#toast")).to_contain_text("Approved")
    assert team.examples()[0]["phrasings"] == [NEAR]
    page.keyboard.press("u")
    expect(page.locator("#toast")).to_contain_text("Undone")
    assert team.examples() == []


def test_an_examples_page_saves_recorded_and_reworded_questions(team, model, worker, visit):
    example = team.add_example(LOCK)
    record_questions(team, NEAR)
    model.plays(Say("Freeze my card\nBlock the card"))
    page = visit(f"library/{example['id']}")
    page.get_by_label(NEAR).check()
    page.keyboard.press("w")
    page.get_by_label("Freeze my card").check()
    with page.expect_response("**/phrasings/recorded*"):
        page.locator("#phrasings").fill("Card lock")
    expect(page.get_by_label(NEAR)).to_be_checked()
    assert accessibility_faults(page) == []
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#toast")).to_contain_text("Saved")
    assert team.examples()[0]["phrasings"] == ["Card lock", NEAR, "Freeze my card"]
