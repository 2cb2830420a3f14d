from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults
from tests.support.team import QUESTION


def test_one_key_replaces_what_the_editor_points_out(team, visit):
    team.rated(question="I am kim@acme.io, is it free?")
    page = visit()
    page.locator("#answer").fill("It is free ##0$$ [ID:1]. Ask help@acme.io.")
    found = page.locator("#text-warnings code")
    expect(found).to_have_text(["kim@acme.io", "help@acme.io", "##0$$", "[ID:1]"])
    assert accessibility_faults(page) == []
    page.get_by_role("button", name="Always allow help@acme.io").click()
    expect(found).to_have_count(3)
    page.keyboard.press("p")
    expect(page.locator("#answer")).to_have_value("It is free. Ask help@acme.io.")
    page.keyboard.press("a")
    expect(page.locator("#toast")).to_contain_text("Approved")
    assert team.examples()[0]["question"] == "I am [email address], is it free?"


def test_the_librarys_form_warns_asks_and_keeps_the_typing(team, visit):
    old = team.add_example(answer="30 days.")["id"]
    page = visit("library/new")
    page.get_by_label("Question", exact=True).fill(QUESTION)
    page.get_by_label("Answer", exact=True).fill("60 days [doc1].")
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_label("Answer", exact=True)).to_have_value("60 days.")
    page.get_by_role("button", name="Add example").click()
    expect(page.locator("#would-supersede")).to_contain_text("30 days.")
    assert accessibility_faults(page) == []
    page.get_by_role("button", name="Go ahead anyway").click()
    expect(page.locator("#toast")).to_contain_text("Added")

    page.goto(f"/p/{team.path}/library/{old}")
    page.get_by_role("button", name="Restore").click()
    page.get_by_role("button", name="Go ahead anyway").click()
    expect(page.locator("#toast")).to_contain_text("Active again")
    assert [each["answer"] for each in team.examples(state="active")] == ["30 days."]


def test_citation_markers_push_no_personal_detail_out_of_view(team, visit):
    details = "kim@acme.io", "+44 20 7946 0123", "5555 5555 5555 4444"
    markers = " ".join(f"[ID:{n}]" for n in range(9))
    team.rated(answer=f"Done {markers}. We have {', and '.join(details)}.")
    page = visit(viewport={"width": 1280, "height": 720})
    for text in (*details, "[ID:0]"):
        expect(page.locator("#text-warnings code", has_text=text)).to_be_in_viewport(ratio=0.99)


def test_the_editors_undo_takes_a_replacement_back(team, visit):
    team.rated(answer="Ask help@acme.io.")
    page = visit()
    page.keyboard.press("p")
    expect(page.locator("#answer")).to_have_value("Ask [email address].")
    page.keyboard.press("e")
    page.keyboard.press("Control+z")
    expect(page.locator("#answer")).to_have_value("Ask help@acme.io.")
