from playwright.sync_api import expect

from tests.support.team import ok


def test_a_reviewer_finds_marks_and_corrects_answers_by_keyboard(team, visit):
    for name in ("parcel", "refund", "invoice"):
        team.record(name, f"Where is my {name}?", "Nobody knows.")
    page = visit("answers")
    question, marked = page.locator("#rated .user"), page.locator(".row .marked:visible")
    page.keyboard.press("j")
    expect(question).to_contain_text("refund")
    page.keyboard.press("m")
    expect(marked).to_have_count(1)
    page.keyboard.press("u")
    expect(marked).to_have_count(0)
    assert team.listed() == []

    page.keyboard.press("/")
    page.keyboard.type("parcel\n")
    expect(question).to_contain_text("parcel")
    assert page.url.endswith("/answers?search=parcel")
    page.wait_for_load_state("networkidle")
    page.keyboard.press("e")
    expect(page.locator("#answer")).to_be_focused()
    page.locator("#answer").fill("Track it under Orders.")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#toast")).to_contain_text("Approved")
    assert [example["answer"] for example in team.examples()] == ["Track it under Orders."]
    page.goto(f"/p/{team.path}/answers?item=parcel")
    expect(page.locator(".golden")).to_contain_text("Track it under Orders.")


def test_the_keys_cross_pages_in_both_directions(team, visit):
    batch = [{"id": f"m{n}", "question": f"Q{n}.", "answer": "A"} for n in range(51)]
    ok(team.api.post("/messages/batch", json={"messages": batch}), 201)
    page = visit("answers?item=m1")
    page.keyboard.press("j")
    expect(page.locator("#rated")).to_contain_text("Q0.")
    page.keyboard.press("k")
    expect(page.locator("#rated")).to_contain_text("Q1.")
    assert page.url.endswith("/answers?item=m1")
