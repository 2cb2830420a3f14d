from playwright.sync_api import expect

from tests.support.demo import PROJECT_PAGES, start_demo
from tests.support.processes import Installation

QUESTION = "How long do I have to return an item?"


def test_three_corrections_through_the_demos_chat_leave_only_the_last(new_page, tmp_path):
    with Installation(tmp_path) as installation:
        page, demo = new_page(viewport={"width": 1280, "height": 720}), start_demo(installation)
        page.goto(demo.link)
        exchanges, base = page.locator(".exchange"), demo.link.partition("/demo")[0] + PROJECT_PAGES

        def ask(number):
            page.get_by_label("Your question").fill(QUESTION)
            page.keyboard.press("Enter")
            expect(exchanges).to_have_count(number)
            return exchanges.last

        said = "14 days"
        for number, days in enumerate((30, 60, 90), 1):
            latest = ask(number)
            expect(latest).to_contain_text(said)
            latest.get_by_role("button", name="Not helpful").click()
            latest.get_by_label("What was wrong?").fill(f"It is {days} now")
            latest.get_by_role("button", name="Send").click()
            expect(latest.get_by_role("status")).to_have_text("Thanks for the details.")

            page.goto(f"{base}/inbox")
            expect(page.locator("#item")).to_contain_text(f"It is {days} now")
            expect(page.locator("#to-revise")).to_have_count(0 if number == 1 else 1)
            page.keyboard.press("e")
            page.locator("#answer").fill(said := f"You have {days} whole days.")
            page.keyboard.press("Control+Enter")
            expect(page.locator("#toast")).to_contain_text("Approved")
            page.get_by_role("link", name="Demo chat").click()

        expect(ask(4)).to_contain_text("You have 90 whole days.")
        page.goto(f"{base}/library?search=whole+days")
        expect(page.locator(".listing-text")).to_have_text(["You have 90 whole days."])
        page.close()
