import pytest

from tests.browser.driving import hold_request
from tests.support import browsers
from tests.support.host_page import RECORD_EVENTS, HostPage


class Chat:
    """The host page in a browser, with the widget's controls by their accessible names."""

    def __init__(self, page, host, origin):
        self.page, self.host, self.origin = page, host, origin
        page.add_init_script(RECORD_EVENTS)
        self.up, self.down = self.button("Helpful"), self.button("Not helpful")
        self.status, self.reason = page.get_by_role("status"), page.get_by_role("textbox")
        self.pressed = page.get_by_role("button", pressed=True)
        self.requests = []
        page.on("request", lambda request: self.requests.append(request))

    def open(self, *tags):
        self.host.body = "".join(tags)
        self.page.goto(self.origin)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def set(self, name, value):
        script = "(widget, [name, value]) => widget.setAttribute(name, value)"
        self.page.locator("goldloop-feedback").evaluate(script, [name, value])

    def sent(self, method, ending=""):
        return [r for r in self.requests if r.method == method and r.url.endswith(ending)]

    def hold_first_vote(self):
        """Returns what lets it go on."""
        vote = hold_request(self.page, "**/feedback")
        return lambda: vote().continue_()

    def shorten_waits(self):
        self.page.add_init_script(
            "const wait = setTimeout; window.setTimeout = (then, ms) => wait(then, ms / 100);"
        )

    @property
    def events(self):
        return self.page.evaluate("events")


@pytest.fixture
def chat(new_page, site):
    host = HostPage(site)
    with browsers.serving(host) as origin:
        yield Chat(new_page(), host, origin)


@pytest.fixture
def token(team):
    """Of the user whose message m1 is."""
    return team.record(user_id="u1")["user_token"]
