"""Runs the examples of docs/connecting/quickstart.md as written, on a free port."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import expect

GUIDE = Path(__file__).parents[2] / "docs/connecting/quickstart.md"


def blocks(server="http://127.0.0.1:8000"):
    text = GUIDE.read_text().replace("http://127.0.0.1:8000", server)
    return re.findall(r"^```\w+\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def run(installation, script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        ["sh", "-ec", script],
        cwd=installation.folder,
        env=installation.environment | {"PATH": path, "no_proxy": "127.0.0.1"},
        input="",
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_quickstart_leads_from_nothing_to_votes_in_the_inbox(installation, new_page):
    *commands, serve = blocks()[1].splitlines()
    printed = run(installation, "\n".join(commands))
    # With no terminal to ask at, the command makes a password up.
    password = re.search(r"Password: (\S+)", printed)[1]
    key = re.search(r"api.key:\s+(\S+)", printed, re.IGNORECASE)[1]
    assert serve == "goldloop serve"
    server = installation.serve("--workers", 1, "--no-jobs")

    _install, _start, export, curl, python, html = blocks(server.url)
    export = export.replace("YOUR_API_KEY", key)
    run(installation, export + curl)
    token = run(installation, f"{export}python -c {shlex.quote(python)}").strip()

    page, chat = new_page(), installation.folder / "chat.html"
    chat.write_text(html.replace("USER_TOKEN", token))
    page.goto(chat.as_uri())
    page.get_by_role("button", name="Edit comment").click()
    expect(page.get_by_role("textbox")).to_have_value("It is 30 days now")
    page.get_by_role("textbox").fill("Written in the widget")
    page.get_by_role("button", name="Send").click()
    expect(page.get_by_role("status")).to_contain_text("Thanks")

    page.goto(server.url)
    page.get_by_label("Email").fill("you@example.com")
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")
    for reason in ("Written in the widget", "It is, over 50 euros"):
        expect(page.get_by_role("main")).to_contain_text(reason)
