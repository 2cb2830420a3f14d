"""MCP and Dify's external knowledge route. The real MCP client runs in `tests/ingest`."""

import pytest

from tests.support.team import ANSWER, QUESTION, ok

NEWEST = {"Mcp-Protocol-Version": "2026-07-28"}


def rpc(team, method, headers=None, **params):
    body = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
    return team.api.post("/mcp", json=body, headers=headers)


def dify(client, knowledge, query=QUESTION, threshold=0.0):
    settings = {"top_k": 3, "score_threshold": threshold}
    body = {"knowledge_id": knowledge, "query": query, "retrieval_setting": settings}
    return client.post("/dify/retrieval", json=body)


def test_a_tool_gives_what_the_match_route_gives(team):
    team.add_example()
    asked = {"question": "how long does a refund take"}
    result = ok(rpc(team, "tools/call", name="find_approved_answers", arguments=asked))["result"]
    assert result["structuredContent"] == ok(team.api.post("/golden-examples/match", json=asked))
    assert ANSWER in result["content"][0]["text"]
    faulty = ok(rpc(team, "tools/call", name="find_approved_answers", arguments={}))["result"]
    assert (faulty["isError"], faulty["content"][0]["text"]) == (True, "question: Field required")


@pytest.mark.parametrize(
    ("method", "headers", "status", "code"),
    [
        ("tools/list", NEWEST | {"Mcp-Method": "ping"}, 400, -32020),
        ("tools/list", {"Mcp-Protocol-Version": "1999-01-01"}, 400, -32022),
        ("prompts/list", NEWEST | {"Mcp-Method": "prompts/list"}, 404, -32601),
        ("prompts/list", None, 200, -32601),
        ("tools/call", None, 200, -32602),
    ],
)
def test_each_fault_has_the_protocols_code(team, method, headers, status, code):
    assert ok(rpc(team, method, headers), status)["error"]["code"] == code


def test_mcp_refuses_other_sites_and_what_is_no_call(team):
    assert rpc(team, "ping", {"Origin": "https://elsewhere.example"}).status_code == 403
    assert ok(team.api.post("/mcp", data="{"), 400)["error"]["code"] == -32700
    assert ok(team.api.post("/mcp", json=[]), 400)["error"]["code"] == -32600
    assert team.api.get("/mcp").status_code == 405


def test_dify_gets_examples_above_the_usual_floor_and_documents(team):
    team.add_example()
    team.add_document("refunds", "Refunds", "Refunds take two weeks.")
    (record,) = ok(dify(team.api, "golden"))["records"]
    assert (record["content"], record["title"], record["metadata"]["confidence"]) == (
        ANSWER,
        QUESTION,
        "exact",
    )
    assert ok(dify(team.api, "golden", "Do you sell hamsters?"))["records"] == []
    assert ok(dify(team.api, "golden", "how long is a refund", 1.0))["records"] == []
    assert ok(dify(team.api, "documents"))["records"][0]["metadata"] == {"id": "refunds"}


def test_dify_is_told_when_a_match_is_only_related(team):
    team.add_example(time_sensitive=True)
    content = ok(dify(team.api, "golden"))["records"][0]["content"]
    assert "related question" in content
    assert "out of date" in content


def test_difys_check_of_the_address_fails_only_for_a_wrong_key(team):
    assert team.api.post("/dify/retrieval").status_code == 400
    assert ok(team.client(team.key + "x").post("/dify/retrieval"), 403)["error_code"] == 1002
