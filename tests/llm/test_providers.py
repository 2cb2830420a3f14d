"""The documented set-ups, against each provider's own wire format."""

import json

from tests.support.scripted_model import Raw

QUERY = {"query": "refunds"}


def anthropic_reply(block, delta, stop_reason):
    usage = {"input_tokens": 10, "output_tokens": 5}
    message = {
        "id": "m",
        "type": "message",
        "role": "assistant",
        "content": [],
        "model": "x",
        "usage": usage,
    }
    events = [
        {"type": "message_start", "message": message},
        {"type": "content_block_start", "index": 0, "content_block": block},
        {"type": "content_block_delta", "index": 0, "delta": delta},
        {"type": "content_block_stop", "index": 0},
        {"type": "message_delta", "delta": {"stop_reason": stop_reason}, "usage": usage},
        {"type": "message_stop"},
    ]
    body = "".join(f"event: {event['type']}\ndata: {json.dumps(event)}\n\n" for event in events)
    return Raw("text/event-stream", body)


def ollama_reply(**message):
    common = {"model": "qwen3", "created_at": "2026-01-01T00:00:00Z"}
    ending = {"done": True, "done_reason": "stop", "prompt_eval_count": 10, "eval_count": 5}
    lines = [
        common | {"message": {"role": "assistant", "content": ""} | message, "done": False},
        common | {"message": {"role": "assistant", "content": ""}} | ending,
    ]
    return Raw("application/x-ndjson", "".join(f"{json.dumps(line)}\n" for line in lines))


def test_anthropic_through_all_its_rounds(model, suggest, configure):
    configure(llm_model="anthropic/claude-sonnet-4-5", llm_api_base=model.root)

    def reply(request):
        if request.get("tool_choice") == {"type": "none"}:
            return anthropic_reply(
                {"type": "text", "text": ""}, {"type": "text_delta", "text": "30 days."}, "end_turn"
            )
        call = {
            "type": "tool_use",
            "id": f"toolu_{len(model.requests)}",
            "name": "search_knowledge_base",
            "input": {},
        }
        return anthropic_reply(
            call, {"type": "input_json_delta", "partial_json": json.dumps(QUERY)}, "tool_use"
        )

    model.plays(reply)
    suggestion, last = suggest(), model.requests[-1]
    assert (suggestion.text, suggestion.tool_calls) == ("30 days.", 5)
    assert (last["_path"], last["_headers"]["x-api-key"]) == ("/v1/messages", model.KEY)
    assert last["messages"][1]["content"][0]["input"] == QUERY
    assert last["messages"][2]["content"][0]["type"] == "tool_result"


def test_ollama(model, suggest, configure):
    configure(llm_model="ollama_chat/qwen3", llm_api_base=model.root, llm_api_key=None)
    call = {"function": {"name": "search_knowledge_base", "arguments": QUERY}}
    model.plays(ollama_reply(tool_calls=[call]), ollama_reply(content="30 days."))
    suggestion, last = suggest(), model.requests[-1]
    assert (suggestion.text, suggestion.tool_calls, last["_path"]) == ("30 days.", 1, "/api/chat")
    assert last["messages"][2]["tool_calls"][0]["function"]["arguments"] == QUERY


def test_a_self_hosted_server_needs_no_prefix_and_never_gets_the_openai_key(
    model, suggest, configure, monkeypatch
):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-for-openai-only")
    configure(llm_model="Qwen/Qwen3-8B", llm_api_key=None)
    suggest()
    assert model.requests[0]["model"] == "Qwen/Qwen3-8B"
    assert "sk-for-openai-only" not in str(model.requests[0]["_headers"])
