"""Runs the bot of docs/matching.md as written, against several web processes."""

import re
from pathlib import Path

from tests.support.matching import LOCK

GUIDE = Path(__file__).parents[2] / "docs" / "matching.md"


def test_the_documented_bot_follows_each_change_in_every_process(installation, monkeypatch):
    key = installation.new_key()
    servers = [installation.serve("--workers", 1, "--no-jobs") for _ in range(2)]
    monkeypatch.setenv("GOLDLOOP_KEY", key)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    code, bot = re.search(r"```python\n(.*?)```", GUIDE.read_text(), re.DOTALL)[1], {}
    exec(code.replace("http://127.0.0.1:8000", servers[0].url), bot)

    def answer(question):
        said = bot["reply"]("u1", question, lambda system, user: f"Model given: {system}")
        with servers[1].client(said["token"]) as widget:
            vote = {"message_id": said["id"], "feedback_type": "negative"}
            assert widget.post("/feedback", json=vote).status_code == 201
        return said["answer"]

    with bot["goldloop"], servers[1].client(key) as reviewer:
        assert answer(LOCK) == "Model given: "
        made = reviewer.post("/golden-examples", json={"question": LOCK, "answer": "Tap Lock."})
        address = f"/golden-examples/{made.json()['id']}"
        assert answer(LOCK) == "Tap Lock."
        reviewer.patch(address, json={"answer": "Tap Freeze."})
        assert re.match(r"(?s)Model given: .*Tap Freeze\.", answer("How can I lock my card?"))
        assert reviewer.get(address).json()["uses"] == 2
        reviewer.delete(address)
        assert answer(LOCK) == "Model given: "
