from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults, serving
from tests.support.open_webui import KEY, OpenWebUi


def test_an_admin_mends_a_wrong_key_and_watches_the_ratings_arrive(team, visit, configure, worker):
    configure(allow_private_addresses=True)
    webui = OpenWebUi()
    webui.rate(-1)
    page = visit("connect?stack=open-webui", role="admin")
    page.get_by_role("link", name="Enter its address and key").click()
    with serving(webui.app) as url:
        page.get_by_label("Address").fill(url)
        page.get_by_label("API key").fill("sk-mistyped")
        page.get_by_role("button", name="Connect", exact=True).click()
        expect(page.locator("#sync")).to_contain_text("refused the key")
        page.get_by_label("API key").fill(KEY)
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#sync")).to_contain_text("Up to date")
    expect(page.get_by_label("API key")).to_be_empty()
    assert accessibility_faults(page, ("serious", "critical")) == []
    assert len(team.listed()) == 1
