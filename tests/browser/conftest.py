import pytest

from tests.browser.driving import keys_wait_for_scripts
from tests.support import browsers
from tests.support.waiting import eventually


@pytest.fixture(scope="session")
def chromium():
    with browsers.chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def open_requests():
    return []


@pytest.fixture(scope="session")
def site(shared_app, open_requests):
    def counted(environ, start_response):
        open_requests.append(None)
        try:
            return shared_app(environ, start_response)
        finally:
            open_requests.pop()

    with browsers.serving(counted) as url:
        yield url


@pytest.fixture
def new_page(app, chromium, site, open_requests):
    """Opens a page in a browser profile of its own. A script error in it fails the test."""
    contexts, faults = [], []

    def open_page(**options):
        defaults = {
            "base_url": site,
            "viewport": {"width": 1440, "height": 900},
            "timezone_id": "UTC",
        }
        contexts.append(chromium.new_context(**(defaults | options)))
        contexts[-1].set_default_timeout(15_000)
        page = contexts[-1].new_page()
        browsers.watch_for_faults(page, faults)
        keys_wait_for_scripts(page)
        return page

    yield open_page
    for context in contexts:
        context.close()
    # One that outlives its page would fill the app's caches with this test's rows.
    eventually(lambda: not open_requests)
    assert not faults


@pytest.fixture
def visit(team, new_page, site):
    """Opens a page of the team's project, logged in."""

    def open_as(path="inbox", role="reviewer", name=None, **options):
        cookie = team.login(role, name).http.get_cookie("goldloop_session")
        page = new_page(**options)
        page.context.add_cookies([{"name": cookie.key, "value": cookie.value, "url": site}])
        page.goto(f"/p/{team.path}/{path}")
        return page

    return open_as
