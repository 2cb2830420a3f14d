"""Keys and a slow network, for a page under test."""

from tests.support.waiting import eventually


def slow_down(page, latency=400):
    network = page.context.new_cdp_session(page)
    network.send("Network.enable")
    speeds = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
    network.send("Network.emulateNetworkConditions", {"latency": latency, **speeds})


def hold_request(page, url):
    """Holds back the next request to `url`. Returns a function that waits for its route."""
    held = []
    page.route(url, lambda route: held.append(route), times=1)
    if page.url != "about:blank":
        # On an open page, Chromium lets requests through for a moment after `route` has returned.
        page.route("**/intercepted", lambda route: route.fulfill(status=204))
        eventually(lambda: page.evaluate("fetch('/intercepted').then((r) => r.status)") == 204)
    # Playwright hands over a route only during a call to the page.
    return lambda: eventually(lambda: page.evaluate("true") and held)[0]


def keys_wait_for_scripts(page):
    """Makes each key press wait until the page's scripts have run.

    A person sees no page before then, but a test's locators already find its elements.
    """
    press_at_once = page.keyboard.press

    def press_when_ready(key, **options):
        page.wait_for_load_state("domcontentloaded")
        press_at_once(key, **options)

    page.keyboard.press = press_when_ready


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
