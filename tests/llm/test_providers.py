"""The documented set-ups, against each provider's own wire format."""

import json
import re
import sys
from pathlib import Path

import pytest

from app.lib import providers
from app.lib.providers import SUGGESTED_MODELS
from tests.support.scripted_model import Raw, Refuse, Say

QUERY = {"query": "refunds"}
SEARCH = ("search_knowledge_base", QUERY)
ROOT = Path(__file__).parents[2]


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
    configure(llm_model=SUGGESTED_MODELS["Anthropic"], llm_api_base=model.root)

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
    assert [request["options"]["num_ctx"] for request in model.requests] == [32_768, 32_768]


def test_a_prompt_is_shortened_before_ollama_would_drop_a_part(team, model, suggest, configure):
    configure(llm_model="ollama_chat/qwen3", llm_api_base=model.root, llm_context_tokens=4096)
    model.plays(ollama_reply(content="30 days."))
    suggestion = suggest(team.rated(answer="Eine lange Antwort. " * 1000))
    (request,) = model.requests
    assert (request["options"]["num_ctx"], suggestion.text) == (4096, "30 days.")
    assert len(model.prompt()) < 4096
    assert "Shortened the prompt to fit the model" in suggestion.steps


def test_a_self_hosted_server_needs_no_prefix_and_never_gets_the_openai_key(
    model, suggest, configure, monkeypatch
):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-for-openai-only")
    configure(llm_model="Qwen/Qwen3-8B", llm_api_key=None)
    suggest()
    assert model.requests[0]["model"] == "Qwen/Qwen3-8B"
    assert "sk-for-openai-only" not in str(model.requests[0]["_headers"])


def test_no_suggested_model_is_retiring():
    catalogue = providers.litellm().model_cost
    for provider in ("OpenAI", "Anthropic"):
        assert catalogue[SUGGESTED_MODELS[provider].partition("/")[2]]["supports_function_calling"]
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("templates/**/*.html")]
    written = " ".join(page.read_text(encoding="utf-8") for page in pages)
    names = set(re.findall(r"\b(?:openai|anthropic|gemini|vertex_ai|ollama_chat)/[\w.-]+", written))
    assert names >= set(SUGGESTED_MODELS.values())
    assert [name for name in names if providers.retirement_date(name)] == []
    assert providers.retirement_date("openai/gpt-5-mini") == "2026-12-11"


@pytest.mark.parametrize(
    ("served", "sent"),
    [
        ("openai/gpt-oss-20b", ["gpt-oss-20b", "openai/gpt-oss-20b", "openai/gpt-oss-20b"]),
        ("gpt-oss-20b", ["gpt-oss-20b", "gpt-oss-20b"]),
    ],
)
def test_a_name_that_starts_with_openai_is_sent_as_the_server_knows_it(
    model, suggest, configure, served, sent
):
    def vllm(request):
        if request["model"] != served:
            return Refuse(404, f"The model `{request['model']}` does not exist.")
        return Say(calls=[SEARCH]) if len(request["messages"]) == 2 else Say("30 days.")

    configure(llm_model="openai/gpt-oss-20b")
    model.plays(vllm)
    assert suggest().text == "30 days."
    assert [request["model"] for request in model.requests] == sent


def test_a_name_that_the_server_knows_in_neither_form_is_an_error(model, suggest):
    model.plays(lambda request: Refuse(404, f"The model `{request['model']}` does not exist."))
    assert "does not know the model openai/scripted" in suggest(expect="failed").error
    assert len(model.requests) == 2


def test_vertex_names_the_extra_that_it_needs(suggest, configure, monkeypatch):
    class WithoutGoogle:
        def find_spec(self, name, *_):
            if name.startswith("google.auth"):
                raise ModuleNotFoundError(f"No module named '{name}'")

    # The library is hidden even where it is installed, since it would look for Google's servers.
    monkeypatch.setattr(sys, "meta_path", [WithoutGoogle(), *sys.meta_path])
    configure(llm_model="vertex_ai/gemini-3.8-flash", llm_api_key=None)
    assert "goldloop[vertex]" in suggest(expect="failed").error


@pytest.mark.parametrize("name", ["cerebras/gpt-oss-120b", "gpt-oss-120b"])
def test_cerebras_gets_no_reasoning_back_once_it_has_refused_it(model, suggest, configure, name):
    def cerebras(request):
        if any("reasoning_content" in message for message in request["messages"]):
            return Refuse(400, "property 'messages.2.assistant.reasoning_content' is unsupported")
        if len(request["messages"]) < 6:
            return Say(calls=[SEARCH], reasoning="I should check.")
        return Say("30 days.")

    configure(llm_model=name)
    model.plays(cerebras)
    suggestion = suggest()
    assert (suggestion.text, suggestion.tool_calls, len(model.requests)) == ("30 days.", 2, 4)


def tool_call_stream(*deltas, **call_fields):
    function = {"name": SEARCH[0], "arguments": json.dumps(QUERY)}
    call = {"index": 0, "id": "call_0", "type": "function", "function": function} | call_fields
    choices = [{"index": 0, "delta": delta} for delta in (*deltas, {"tool_calls": [call]})]
    choices.append({"index": 0, "delta": {}, "finish_reason": "tool_calls"})
    chunk = {"id": "c", "object": "chat.completion.chunk", "created": 1, "model": "m"}
    events = [json.dumps(chunk | {"choices": [choice]}) for choice in choices]
    return Raw("text/event-stream", "".join(f"data: {each}\n\n" for each in (*events, "[DONE]")))


def test_openrouter_gets_its_reasoning_details_back_whole(model, suggest, configure):
    configure(llm_model="openrouter/google/gemini-3-flash-preview")
    thought = {"type": "reasoning.text", "index": 0}
    signature = {"type": "reasoning.encrypted", "data": "c2lnbmVk", "id": "call_0", "index": 0}
    parts = thought | {"text": "I should "}, thought | {"text": "check."}, signature
    model.plays(tool_call_stream(*({"reasoning_details": [part]} for part in parts)), Say("Done."))
    assert suggest().tool_calls == 1
    replayed = model.requests[1]["messages"][2]["reasoning_details"]
    assert replayed == [thought | {"text": "I should check."}, signature]


def test_googles_compatible_route_gets_its_thought_signature_back(model, suggest):
    extra = {"google": {"thought_signature": "c2lnbmVk"}}
    model.plays(tool_call_stream(extra_content=extra), Say("Done."))
    suggest()
    assert model.requests[1]["messages"][2]["tool_calls"][0]["extra_content"] == extra


def responses_reply(*items):
    response = {"id": "r", "object": "response", "created_at": 1, "model": "m", "output": []}
    events = [{"type": "response.created", "response": response | {"status": "in_progress"}}]
    for index, item in enumerate(items):
        at = {"output_index": index, "item_id": item["id"]}
        if item["type"] == "message":
            opened = item | {"content": []}
            words = item["content"][0]["text"]
            delta = {"type": "response.output_text.delta", "content_index": 0, "delta": words}
        else:
            opened = item | {"arguments": ""}
            delta = {"type": "response.function_call_arguments.delta", "delta": item["arguments"]}
        events += [
            at | {"type": "response.output_item.added", "item": opened},
            at | delta,
            at | {"type": "response.output_item.done", "item": item},
        ]
    usage = {"input_tokens": 10, "output_tokens": 5, "total_tokens": 15}
    ended = response | {"status": "completed", "output": items, "usage": usage}
    events.append({"type": "response.completed", "response": ended})
    return Raw("text/event-stream", "".join(f"data: {json.dumps(each)}\n\n" for each in events))


def said(phase, words):
    content = [{"type": "output_text", "text": words, "annotations": []}]
    message = {"type": "message", "role": "assistant", "status": "completed", "content": content}
    return message | {"id": f"msg_{phase}", "phase": phase}


def test_commentary_on_openais_responses_route_is_no_part_of_the_answer(model, suggest, configure):
    # At OpenAI's own address, litellm takes this route for the suggested model by itself.
    configure(llm_model=SUGGESTED_MODELS["OpenAI"].replace("/", "/responses/"))
    call = {"type": "function_call", "id": "fc_1", "call_id": "call_1", "name": SEARCH[0]}
    model.plays(
        responses_reply(
            said("commentary", "I will look."), call | {"arguments": json.dumps(QUERY)}
        ),
        responses_reply(said("commentary", "I will write it now."), said("final_answer", "Ten.")),
    )
    suggestion, last = suggest(), model.requests[-1]
    assert (suggestion.text, suggestion.tool_calls, last["_path"]) == ("Ten.", 1, "/v1/responses")
    assert last["input"][-1]["type"] == "function_call_output"
