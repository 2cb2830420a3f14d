import re
from types import SimpleNamespace

import httpx
import pytest

from tests.support.browsers import serving
from tests.support.matching import LOCK
from tests.support.processes import free_port
from tests.support.recipes import code_under
from tests.support.team import ok
from tests.support.web_server import WebServer


def llm(messages):
    return f"Model given: {' | '.join(message['content'] for message in messages)}"


@pytest.fixture
def load(monkeypatch):
    loaded = []

    def bot_for(url, key="unused"):
        for name, value in (("GOLDLOOP_URL", url), ("GOLDLOOP_KEY", key), ("no_proxy", "*")):
            monkeypatch.setenv(name, value)
        exec(code_under("A Python bot"), names := {})
        loaded.append(names["goldloop"])
        return SimpleNamespace(**names)

    yield bot_for
    for client in loaded:
        client.close()


def test_the_bot_follows_each_change_in_every_process(installation, load):
    key = installation.new_key()
    servers = [installation.serve("--workers", 1, "--no-jobs") for _ in range(2)]
    bot = load(servers[0].url, key)
    # A busy test machine may take longer than the recipe waits.
    bot.goldloop.timeout = httpx.Timeout(60)

    def answer(question):
        said = bot.reply("u1", "c1", [], question, llm)
        with servers[1].client(said["token"]) as widget:
            vote = {"message_id": said["id"], "feedback_type": "negative"}
            assert widget.post("/feedback", json=vote).status_code == 201
        return said["answer"]

    with servers[1].client(key) as reviewer:
        assert answer(LOCK) == f"Model given: {LOCK}"
        made = reviewer.post("/golden-examples", json={"question": LOCK, "answer": "Tap Lock."})
        address = f"/golden-examples/{made.json()['id']}"
        assert answer(LOCK) == "Tap Lock."
        reviewer.patch(address, json={"answer": "Tap Freeze."})
        assert re.match(r"(?s)Model given: .*Tap Freeze\.", answer("How can I lock my card?"))
        assert reviewer.get(address).json()["uses"] == 2
        reviewer.delete(address)
        assert answer(LOCK) == f"Model given: {LOCK}"


def test_a_follow_up_goes_to_the_model_and_is_recorded_with_its_history(app, team, load):
    question = "How long does it take?"
    example = team.add_example(question, "Two weeks.")
    ok(team.api.patch(f"/golden-examples/{example['id']}", json={"needs_context": False}))
    history = [{"role": "user", "content": "Send a card"}, {"role": "assistant", "content": "Done"}]
    with serving(app) as url:
        bot = load(url, team.key_with("golden.read", "messages.write"))
        bot.goldloop.timeout = httpx.Timeout(60)
        assert bot.reply("u1", "c1", [], question, llm)["answer"] == "Two weeks."
        said = bot.reply("u1", "c2", history, question, llm)
        bot.vote("u1", said["id"], liked=False)
    assert said["answer"].endswith(f"Send a card | Done | {question}")
    recorded = ok(team.api.get(f"/messages/{said['id']}"))
    assert (recorded["history"], recorded["negative"]) == (history, 1)


@pytest.mark.parametrize(
    "fault",
    [
        {"url": f"http://127.0.0.1:{free_port()}"},
        {"status": 503},
        {"body": b"<html>Log in to the proxy</html>"},
        {"body": b'{"matches": [], "user_token": "late"}', "pause": 1},
    ],
    ids=["stopped", "unavailable", "behind a proxy's page", "hanging"],
)
def test_the_bot_goes_on_answering_when_goldloop_is_down(load, fault):
    with WebServer() as server:
        vars(server).update(fault)
        bot = load(server.url)
        bot.goldloop.timeout = httpx.Timeout(0.2)
        said = bot.reply("u1", "c1", [], LOCK, llm)
        bot.vote("u1", said["id"], liked=True)
    assert (said["answer"], said["token"]) == (f"Model given: {LOCK}", None)
