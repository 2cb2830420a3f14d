from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults
from tests.support.demo import start_demo
from tests.support.processes import Installation


def ask(page, question):
    page.get_by_label("Your question").fill(question)
    page.keyboard.press("Enter")
    expect(page.locator(".asked").last).to_have_text(question)


def test_a_newcomer_corrects_an_outdated_answer_and_gets_the_correction(
    new_page, tmp_path, default_model
):
    with Installation(tmp_path) as installation:
        page = new_page()
        page.goto(start_demo(installation, GOLDLOOP_EMBEDDING_MODEL="").link)
        latest, step = page.locator(".exchange").last, page.locator("[aria-current=step]")

        page.get_by_role("button", name="How long do I have to return an item?").click()
        expect(latest).to_contain_text("14 days")
        expect(latest).to_contain_text("From the article Returns")
        expect(step).to_contain_text("That answer is out of date")

        latest.get_by_role("button", name="Not helpful").click()
        expect(step).to_contain_text("Now say what was wrong")
        latest.get_by_label("What was wrong?").fill("I was told a month")
        latest.get_by_role("button", name="Send").click()
        expect(latest.get_by_role("status")).to_have_text("Thanks for the details.")
        assert accessibility_faults(page) == []

        page.get_by_role("link", name="Open your vote in the inbox").click()
        expect(page.locator("#item")).to_contain_text("I was told a month")
        page.locator("#suggest").click()
        newer = page.locator(".passage", has_text="30 days")
        newer.get_by_role("button", name="Use as draft").click()
        page.locator("#approve").click()
        expect(page.locator("#toast")).to_contain_text("Approved")

        page.get_by_role("link", name="Demo chat").click()
        expect(step).to_contain_text("Ask again")
        ask(page, "what's the deadline for sending something back?")
        expect(latest).to_contain_text("30 days")
        expect(latest).to_contain_text("From a golden example")
        expect(page.get_by_text("That is the loop")).to_be_visible()

        ask(page, "<b>Do you sell</b> hamsters?")
        page.emulate_media(color_scheme="dark")
        page.set_viewport_size({"width": 390, "height": 844})
        assert accessibility_faults(page) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert (tmp_path / "goldloop-demo").is_dir()
        assert not installation.data_dir.exists()
        page.close()
