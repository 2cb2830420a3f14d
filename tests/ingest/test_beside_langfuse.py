"""The Connect page's code for a bot that keeps Langfuse, run as the page prints it."""

import ast
import os
import re
import shlex
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import pytest

from tests.ingest import test_real_clients
from tests.support.langfuse_server import langfuse_server
from tests.support.processes import free_port
from tests.support.sending import chat_as_one_trace, recorded
from tests.support.waiting import eventually

site, langfuse_4 = test_real_clients.site, test_real_clients.langfuse_4

MANUAL = Path(__file__).parents[2] / "docs/connecting/no-code.md"
QUESTION = "Can ann@example.com return it?"
MASKING = """
from langfuse.types import MaskOtelSpansResult, OtelSpanPatch

def hide(*, params):
    patches = {}
    for key, span in params.spans.items():
        text = span.attributes["langfuse.observation.input"].replace("ann@example.com", "someone")
        patches[key] = OtelSpanPatch(set_attributes={"langfuse.observation.input": text})
    return MaskOtelSpansResult(span_patches=patches)
"""
THUMBS_IN_A_CHAT = """
from langfuse import get_client

langfuse = get_client()
for turn, value in (("g0", 1), ("g1", 1), ("g0", 0)):
    send_thumb("chat", value, observation_id=turn)
"""


@pytest.fixture
def connect(team, configure):
    """Gives the code blocks of a tab, as it shows them for a server and a new key."""

    def blocks(stack, server, key):
        configure(public_url=server)
        page = team.login("admin").post(f"connect/stack?stack={stack}", new_key=key)
        return [block.text() for block in page.html.css("#settings pre")]

    return blocks


@pytest.fixture
def project(site):
    return site.new_team(uuid4().hex)


@pytest.fixture
def langfuse():
    with langfuse_server() as server:
        yield server


@pytest.fixture(params=["current", "4"])
def sdk(request):
    """The folders that go in front of the installed SDK."""
    return [request.getfixturevalue("langfuse_4")["PYTHONPATH"]] if request.param == "4" else []


@pytest.fixture
def run_bot(langfuse, tmp_path):
    def run(*code, sdk=()):
        """Returns the bot's prompt, and the seconds that its answer, thumbs and flush took."""
        (tmp_path / "connected.py").write_text("\n".join(code))
        finished = subprocess.run(
            [sys.executable, "-P", test_real_clients.CLIENTS / "beside_langfuse.py", QUESTION],
            env=os.environ
            | langfuse.environment
            | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sdk])},
            stdout=subprocess.PIPE,
            text=True,
            timeout=90,
            check=True,
        )
        prompt, seconds = finished.stdout.splitlines()
        return prompt, float(seconds)

    return run


def variables(block):
    return dict(line.split("=", 1) for line in shlex.split(block))


@contextmanager
def broken_server(fault):
    if fault == "down":
        yield f"http://127.0.0.1:{free_port()}"
    else:
        with socket.create_server(("127.0.0.1", 0)) as never_answers:
            yield f"http://127.0.0.1:{never_answers.getsockname()[1]}"


def test_both_get_the_trace_and_a_changed_thumb_is_one_vote(
    site, project, langfuse, connect, run_bot, sdk
):
    traces, thumbs, *_ = connect("langfuse", site.server.url, project.key)
    prompt, _ = run_bot(traces, thumbs, sdk=sdk)
    assert prompt == f"Be brief. {QUESTION}"
    (answer,) = recorded(site.app, project.path)
    assert (answer["question"], answer["answer"]) == (QUESTION, "Within 14 days.")
    assert site.votes(project) == [(answer["id"], "negative", None, "It is 30 days")]
    assert [span.name for span in langfuse.spans] == ["call", "answer"]
    assert {span.trace_id.hex() for span in langfuse.spans} == {answer["trace_id"]}
    assert [score["value"] for score in langfuse.scores] == [1, 0]
    assert len({score["id"] for score in langfuse.scores}) == 1


def test_what_is_masked_for_langfuse_is_masked_for_goldloop(site, project, connect, run_bot, sdk):
    traces, thumbs, *_ = connect("langfuse", site.server.url, project.key)
    traces = traces.replace(
        "Langfuse(span_exporter", "Langfuse(mask_otel_spans=hide, span_exporter"
    )
    run_bot(MASKING, traces, thumbs, sdk=sdk)
    (answer,) = recorded(site.app, project.path)
    assert answer["question"] == "Can someone return it?"


@pytest.mark.parametrize("fault", ["down", "silent"])
def test_the_bot_does_not_wait_for_a_broken_goldloop(langfuse, connect, run_bot, fault):
    with broken_server(fault) as url:
        traces, thumbs, *_ = connect("langfuse", url, "a-key")
        prompt, seconds = run_bot(traces, thumbs)
    assert prompt == f"Be brief. {QUESTION}"
    # One wait for Goldloop would take five seconds.
    assert seconds < 4
    assert (len(langfuse.spans), len(langfuse.scores)) == (2, 2)


@pytest.mark.parametrize("way", ["beside", "instead"])
def test_each_answer_of_a_chat_in_one_trace_has_its_own_thumb(
    site, project, langfuse, connect, tmp_path, way
):
    traces, to_both, settings, to_one = connect("langfuse", site.server.url, project.key)
    code, environment = [traces, to_both], langfuse.environment
    if way == "instead":
        code, environment = [to_one], variables(settings) | {"LANGFUSE_PUBLIC_KEY": project.path}
    (tmp_path / "chat.py").write_text("\n".join([*code, THUMBS_IN_A_CHAT]))
    with site.server.client() as api:
        batch = [event for turn in chat_as_one_trace(2) for event in turn]
        api.post("/api/public/ingestion", json={"batch": batch}, auth=(project.path, project.key))
    assert site.start(tmp_path / "chat.py", project, **environment).wait(90) == 0
    answers = {each["id"]: each["answer"] for each in recorded(site.app, project.path)}
    votes = sorted((answers[vote[0]], vote[1]) for vote in site.votes(project))
    assert votes == [("Answer 0.", "negative"), ("Answer 1.", "positive")]


def test_litellm_sends_to_both(site, project, langfuse, connect, langfuse_4, tmp_path):
    settings, callbacks, _ = connect("litellm", site.server.url, project.key)
    named = re.findall(r"(?m)^  (\w+): (.+)", callbacks)
    bot = (test_real_clients.CLIENTS / "with_litellm.py").read_text()
    in_code = "\n".join(f"litellm.{name} = {value}" for name, value in named)
    (tmp_path / "bot.py").write_text(re.sub(r"litellm.success_callback = .+", in_code, bot))
    environment = langfuse.environment | variables(settings) | langfuse_4
    process = site.start(tmp_path / "bot.py", project, **environment)
    try:
        (answer,) = eventually(lambda: recorded(site.app, project.path))
        assert answer["answer"] == "A better answer."
        assert eventually(lambda: langfuse.spans)
    finally:
        process.kill()
        process.wait()


@pytest.mark.parametrize("stack", ["langfuse", "litellm"])
def test_the_manual_prints_the_same_code(connect, stack):
    """The page breaks its lines sooner, to fit its column."""
    manual = MANUAL.read_text(encoding="utf-8").replace("YOUR_SERVER", "goldloop.test")
    for block in connect(stack, "https://goldloop.test", "YOUR_API_KEY")[:2]:
        if stack == "litellm":
            assert f"\n{block}\n```" in manual
        else:
            printed = map(ast.parse, re.findall(r"(?s)```python\n(.*?)```", manual))
            assert ast.dump(ast.parse(block)) in map(ast.dump, printed)
