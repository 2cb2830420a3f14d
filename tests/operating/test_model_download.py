import pytest

from tests.support.model_hub import ModelHub
from tests.support.processes import free_port
from tests.support.waiting import eventually

EXAMPLE = {"question": "How long do I have to return an item?", "answer": "30 days."}
DEADLINE = "Is there a deadline for sending something back?"


@pytest.fixture
def hub(default_model, tmp_path):
    with ModelHub(default_model, tmp_path / "cache") as serving:
        yield serving


def test_a_damaged_download_is_refused_and_the_next_one_mends_it(installation, hub):
    hub.damaged = True
    failed = installation.run("models", "fetch", **hub.environment)
    assert (failed.returncode, "wrong checksum" in failed.stderr) == (1, True)
    hub.damaged, hub.downloads = False, []
    for _ in range(2):
        assert "is ready in" in installation.run("models", "fetch", **hub.environment).stdout
    assert len(hub.downloads) == 2


def test_the_server_matches_while_the_model_downloads_and_better_afterwards(installation, hub):
    hub.may_send.clear()
    key = installation.new_key()
    api = installation.serve(**hub.environment).client(key)

    def matches(question):
        return api.post("/golden-examples/match", json={"question": question}).json()["matches"]

    def status():
        reply = api.get("/matching/status").json()
        return reply["state"], reply["pending"]

    api.post("/golden-examples", json=EXAMPLE).raise_for_status()
    assert matches(EXAMPLE["question"])[0]["confidence"] == "exact"
    assert (matches(DEADLINE), status()) == ([], ("downloading", 1))
    hub.may_send.set()
    eventually(lambda: status() == ("ready", 0) and matches(DEADLINE), 60)
    assert len(hub.downloads) == 2


def test_without_a_network_the_builtin_embedder_serves_and_the_log_says_so_once(
    installation, tmp_path
):
    closed = {"HF_ENDPOINT": f"http://127.0.0.1:{free_port()}", "HF_HUB_CACHE": str(tmp_path)}
    key = installation.new_key()
    server = installation.serve("--workers", 1, "--no-jobs", GOLDLOOP_EMBEDDING_MODEL="", **closed)
    api = server.client(key)
    eventually(lambda: api.get("/matching/status").json()["state"] == "fallback")
    assert server.output.count("Connection refused") == 1
