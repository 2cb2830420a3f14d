from playwright.sync_api import expect

from tests.support.demo import start_demo
from tests.support.processes import Installation


def test_a_newcomer_sees_a_regression_and_the_stats_stay_as_they_were(new_page, tmp_path):
    with Installation(tmp_path) as installation:
        page, demo = new_page(), start_demo(installation)
        page.goto(demo.link)

        def counts():
            paths = "/feedback/admin/stats", "/golden-examples?limit=100", "/messages?limit=1"
            replies = [page.request.get(demo.url + path) for path in paths]
            assert all(reply.ok for reply in replies)
            return [reply.json() for reply in replies]

        before = counts()
        page.get_by_role("link", name="Check the bot for regressions").click()
        page.get_by_role("button", name="Check with golden examples").click()
        expect(page.locator(".tabs [aria-current]")).to_be_visible()
        expect(page.locator("#tally .danger")).to_have_count(0)
        page.get_by_role("button", name="Check without golden examples").click()
        expect(page.locator(".tabs [aria-current]")).to_contain_text("Newly failing")
        expect(page.locator("#demo-check")).to_contain_text("Those are regressions")
        assert counts() == before
        page.close()
