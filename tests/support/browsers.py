"""The system's Chromium, and a live server for it."""

import logging
import os
import shutil
import threading
from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright
from werkzeug.serving import make_server

# The first starts a page in a third of the time.
_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome", "chrome")
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-gpu",
]


@contextmanager
def chromium():
    path = os.environ.get("GOLDLOOP_TEST_CHROMIUM") or next(
        filter(None, map(shutil.which, _NAMES)), None
    )
    if not path:
        pytest.skip("needs Chromium: put it on PATH, or set GOLDLOOP_TEST_CHROMIUM")
    expect.set_options(timeout=15_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def serving(application):
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()


def accessibility_faults(page, impacts=("minor", "moderate", "serious", "critical"), **options):
    violations = Axe().run(page, options={"resultTypes": ["violations"], **options})
    found = violations.response["violations"]
    return [(each["id"], each["nodes"][0]["html"]) for each in found if each["impact"] in impacts]


def watch_for_faults(page, faults):
    """Script errors and CSP violations. A 4xx reply is not one: tests provoke those."""
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on(
        "console", lambda line: "Content Security Policy" in line.text and faults.append(line.text)
    )
    page.on("response", lambda reply: reply.status == 500 and faults.append(f"500 {reply.url}"))
