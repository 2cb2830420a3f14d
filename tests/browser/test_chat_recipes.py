"""Runs the Gradio and Streamlit recipes as written, and chats with them in the browser."""

import os
import re
import socket
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.support.processes import free_port
from tests.support.recipes import code_under
from tests.support.team import ANSWER, QUESTION, ok
from tests.support.waiting import eventually

MODEL = "def llm(messages):\n    return f\"The model read {messages[-3]['content']}\"\n"
COMMANDS = {"Gradio": ["chat.py"], "Streamlit": ["-m", "streamlit", "run", "chat.py"]}
THUMBS = {"Gradio": ("^Like", "^Dislike"), "Streamlit": ("^thumb.*up", "^thumb.*down")}


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def chat_url(recipe, team, site, tmp_path):
    files = {"bot": code_under("A Python bot"), "chat": code_under(recipe), "model": MODEL}
    # A busy test machine may take longer than the recipe waits.
    files["bot"] += "goldloop.timeout = 60\n"
    for name, code in files.items():
        (tmp_path / f"{name}.py").write_text(code)
    port = free_port()
    environment = os.environ | {
        "GOLDLOOP_URL": site,
        "GOLDLOOP_KEY": team.key_with("golden.read", "messages.write"),
        "no_proxy": "*",
        "GRADIO_SERVER_PORT": str(port),
        "GRADIO_ANALYTICS_ENABLED": "False",
        "STREAMLIT_SERVER_PORT": str(port),
        "STREAMLIT_SERVER_ADDRESS": "127.0.0.1",
        "STREAMLIT_SERVER_HEADLESS": "true",
        "STREAMLIT_BROWSER_GATHER_USAGE_STATS": "false",
    }
    process = subprocess.Popen([sys.executable, *COMMANDS[recipe]], cwd=tmp_path, env=environment)
    try:
        eventually(lambda: is_listening(port) or process.poll() is not None, 120)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


@pytest.mark.parametrize("recipe", COMMANDS)
def test_the_recipe_serves_records_and_votes(recipe, chat_url, team, new_page):
    team.add_example()
    page = new_page()
    # Both would fetch fonts and scripts from the internet.
    page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
    page.goto(chat_url)
    for question, answer in ((QUESTION, ANSWER), ("Do you sell hats?", "The model read How long")):
        page.get_by_role("textbox").fill(question)
        page.get_by_role("textbox").press("Enter")
        expect(page.get_by_text(answer).first).to_be_visible()

    def second_and_first():
        return ok(team.api.get("/messages"))["items"]

    for name, counts in zip(THUMBS[recipe], ([1, 0], [0, 1]), strict=True):
        thumbs = page.get_by_label(re.compile(name, re.IGNORECASE))
        expect(thumbs).to_have_count(2)
        thumbs.last.click()
        eventually(
            lambda c=counts: [second_and_first()[0][k] for k in ("positive", "negative")] == c
        )
    second, first = second_and_first()
    assert second["history"] == [
        {"role": "user", "content": QUESTION},
        {"role": "assistant", "content": ANSWER},
    ]
    assert second["conversation_id"] == first["conversation_id"]
    assert (first["positive"], first["negative"]) == (0, 0)
