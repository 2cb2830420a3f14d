"""Other tools' own clients, each in a process of its own, against the real server."""

import asyncio
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support import databases
from tests.support.processes import Installation
from tests.support.scripted_model import ScriptedModel
from tests.support.sending import as_request, recorded, three_spans, thumb
from tests.support.team import ANSWER, QUESTION, Team
from tests.support.waiting import eventually

CLIENTS = Path(__file__).with_name("clients")
WHOLE = {
    "conversation_id": "c1",
    "user_id": "u1",
    "question": "How long do returns take?",
    "answer": "A better answer.",
    "history": [{"role": "user", "content": "Hello"}, {"role": "assistant", "content": "Hi"}],
}


class Site:
    def __init__(self, app, server, model):
        self.app, self.server, self.model = app, server, model

    def new_team(self, name):
        return Team(self.app, f"acme/{name}")

    def start(self, script, team, **more):
        """Every address that a client knows points here, so that none calls its maker."""
        url = self.server.url
        environment = {
            **dict.fromkeys(
                ("LANGFUSE_BASE_URL", "LANGFUSE_HOST", "PHOENIX_COLLECTOR_ENDPOINT"), url
            ),
            **dict.fromkeys(("LANGFUSE_SECRET_KEY", "PHOENIX_API_KEY"), team.key),
            "LANGFUSE_PUBLIC_KEY": team.path,
            "MODEL_URL": self.model.url,
            "LITELLM_LOCAL_MODEL_COST_MAP": "True",
            "NO_PROXY": "127.0.0.1",
        }
        return subprocess.Popen(
            [sys.executable, "-P", CLIENTS / script], env=os.environ | environment | more
        )

    def the_answer(self, team):
        (answer,) = eventually(lambda: recorded(self.app, team.path))
        assert {name: answer[name] for name in WHOLE} == WHOLE
        return answer

    def votes(self, team):
        with self.server.client(team.key) as api:
            listed = api.get("/feedback/admin/list").json()["items"]
        return [(v["message_id"], v["feedback_type"], v["user_id"], v["reason"]) for v in listed]


@contextmanager
def running(folder):
    with (
        databases.new_database() as url,
        Installation(folder, url) as installation,
        installation.opened() as app,
        ScriptedModel() as model,
    ):
        yield installation, Site(app, installation.serve("--workers", 1), model)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with running(tmp_path_factory.mktemp("site")) as (_, started):
        yield started


@pytest.fixture(scope="module")
def langfuse_4(tmp_path_factory):
    """litellm refuses the current SDK, so this one goes in front of it on the path."""
    uv, folder = os.environ.get("UV") or shutil.which("uv"), tmp_path_factory.mktemp("langfuse")
    install = [
        uv,
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--python",
        sys.executable,
        "--target",
        folder,
    ]
    if not uv or subprocess.run([*install, "langfuse>=4.7,<5"], timeout=120).returncode:
        pytest.skip("needs uv, to install version 4 of Langfuse's SDK")
    return {"PYTHONPATH": str(folder)}


@pytest.mark.parametrize("version", ["current", "4"])
def test_langfuses_sdk(site, request, version):
    team = site.new_team(f"langfuse-{version}")
    path = request.getfixturevalue("langfuse_4") if version == "4" else {}
    assert site.start("with_langfuse.py", team, **path).wait(90) == 0
    answer = site.the_answer(team)
    assert (answer["model"], answer["sources"][0]["id"]) == ("scripted", "returns")
    assert site.votes(team) == [("m1", "negative", "u1", "No")]


def test_openinference_over_otlp_and_phoenixs_client(site):
    team = site.new_team("phoenix")
    exporter = {
        "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT": f"{site.server.url}/v1/traces",
        "OTEL_EXPORTER_OTLP_TRACES_HEADERS": f"Authorization=Bearer%20{team.key}",
    }
    assert site.start("with_phoenix.py", team, **exporter).wait(90) == 0
    assert site.the_answer(team)["sources"] == [{"id": "returns", "text": "Within 14 days."}]
    assert site.votes(team) == [("m1", "negative", "u1", "No")]


def test_litellms_langfuse_callback(site, langfuse_4):
    team = site.new_team("litellm")
    process = site.start("with_litellm.py", team, **langfuse_4)
    try:
        assert "scripted" in site.the_answer(team)["model"]
    finally:
        process.kill()
        process.wait()


@pytest.mark.parametrize("mode", ["auto", "legacy"])
def test_the_mcp_client_in_both_revisions(site, mode):
    from mcp import Client
    from mcp.client.streamable_http import create_mcp_http_client, streamable_http_client

    team = site.new_team(f"mcp-{mode}")
    with site.server.client(team.key) as api:
        api.post("/golden-examples", json={"question": QUESTION, "answer": ANSWER})
        api.post("/documents", json={"id": "d1", "text": "Refunds take two weeks."})

    async def talk():
        async with create_mcp_http_client({"Authorization": f"Bearer {team.key}"}) as http:
            transport = streamable_http_client(f"{site.server.url}/mcp", http_client=http)
            async with Client(transport, mode=mode) as client:
                names = [tool.name for tool in (await client.list_tools()).tools]
                found = await client.call_tool(names[0], {"question": QUESTION})
                passages = await client.call_tool(names[1], {"query": "refunds"})
                return client.protocol_version, found, passages

    # In a thread, because a browser test may have left an event loop running in this one.
    with ThreadPoolExecutor(1) as thread:
        version, found, passages = thread.submit(asyncio.run, talk()).result()
    assert version == {"auto": "2026-07-28", "legacy": "2025-11-25"}[mode]
    (match,) = found.structured_content["matches"]
    assert (match["answer"], match["confidence"]) == (ANSWER, "exact")
    assert passages.structured_content["results"][0]["id"] == "d1"


def test_an_acknowledged_part_survives_a_kill(tmp_path):
    with running(tmp_path) as (installation, site):
        team, (root, *children) = site.new_team("killed"), three_spans()
        with site.server.client(team.key) as api:
            api.post("/v1/traces", json=as_request(children)).raise_for_status()
            api.post("/api/public/scores", json=thumb()).raise_for_status()
        site.server.kill()
        site.server = installation.serve("--workers", 1)
        with site.server.client(team.key) as api:
            api.post("/v1/traces", json=as_request([root])).raise_for_status()
        assert recorded(site.app, team.path)[0]["model"] == "small-1"
        assert [vote[1:3] for vote in site.votes(team)] == [("negative", "u1")]
