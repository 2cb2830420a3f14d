from playwright.sync_api import expect


def test_a_note_and_a_cause_need_no_mouse(team, visit):
    team.rated(id="second", question="Second")
    first = team.rated(id="first", question="First")
    page = visit(viewport={"width": 1280, "height": 720})
    page.keyboard.press("n")
    page.keyboard.type("Ask a d")
    page.keyboard.press("Escape")
    for key, question in (("j", "Second"), ("k", "First")):
        page.keyboard.press(key)
        expect(page.locator("#rated .prose")).to_have_text(question)
    expect(page.locator("#team-note")).to_have_value("Ask a d")
    page.keyboard.press("n")
    page.keyboard.type("octor")
    page.keyboard.press("Enter")
    expect(page.locator(".team-note .reason")).to_have_text("Ask a doctor")
    expect(page.locator(".team-note")).to_be_in_viewport()

    for key in ("c", "3", "c", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#cause-shown")).to_have_text("Tone")
    page.keyboard.press("d")
    expect(page.locator("#rated .prose")).to_have_text("Second")
    expect(page.locator("#cause-shown")).to_have_text("Cause")
    assert team.detail(first)["cause"] == "Tone"
