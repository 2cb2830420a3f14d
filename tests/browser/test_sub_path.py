"""Served under /tools/review/, by a proxy that strips the prefix and by one that keeps it."""

import re

import pytest
from playwright.sync_api import expect
from werkzeug.exceptions import NotFound

from app.config import Settings
from app.factory import create_app
from tests.support import browsers, databases
from tests.support.routes import plain_project_pages
from tests.support.team import PASSWORD, Team

PREFIX = "/tools/review"
ADDRESSES = """[...document.querySelectorAll("*")].flatMap(node => [...node.attributes])
    .filter(({name}) => /^(href|src|action|hx-get|hx-post|data-.*)$/.test(name))
    .map(({value}) => value).filter(value => value.startsWith("/"))"""


class Proxy:
    app, strips = None, False

    def __call__(self, environ, start_response):
        if not environ["PATH_INFO"].startswith(f"{PREFIX}/"):
            return NotFound()(environ, start_response)
        if self.strips:
            environ["PATH_INFO"] = environ["PATH_INFO"].removeprefix(PREFIX)
        return self.app(environ, start_response)


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    front = Proxy()
    with databases.new_database() as url, browsers.serving(front) as origin:
        front.url, folder = origin + PREFIX, tmp_path_factory.mktemp("sub-path")
        front.app = create_app(
            Settings(data_dir=folder, database_url=url, public_url=f"{front.url}/")
        )
        yield front
        databases.disconnect(front.app)


@pytest.mark.parametrize("strips", [True, False], ids=["stripped", "kept"])
def test_every_address_and_cookie_has_the_prefix_once(proxy, new_page, strips):
    proxy.strips = strips
    team = Team(proxy.app, f"acme/{'stripped' if strips else 'kept'}")
    first, second = team.rated(id="m1"), team.rated(id="m2")
    page, failed = new_page(), []
    page.on("response", lambda reply: reply.status >= 400 and failed.append(reply.url))
    project = f"{proxy.url}/p/{team.path}"

    page.goto(f"{project}/inbox")
    page.get_by_label("Email").fill(team.member("admin"))
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator("#item")).to_have_attribute("data-id", second)
    page.keyboard.press("d")
    expect(page).to_have_url(f"{project}/inbox?item={first}")
    assert team.status(second) == "dismissed"

    for address in (*(f"{project}/{path}" for path in plain_project_pages(proxy.app)), project):
        page.goto(address)
        found = page.evaluate(ADDRESSES)
        assert len(found) > 5
        assert [each for each in found if not re.match(f"{PREFIX}($|/(?!tools/))", each)] == []
    page.goto(f"{project}/settings/members")
    page.get_by_label("Email").fill("new@example.com")
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_contain_text(f"{proxy.url}/invitation/")
    page.goto(f"{proxy.url}/docs")
    expect(page.get_by_text("/messages/batch").first).to_be_visible()
    assert {cookie["path"].rstrip("/") for cookie in page.context.cookies()} == {PREFIX}
    assert failed == []
