from datetime import timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from app.ingest import langfuse, otlp
from app.jobs.traces import finish_waiting_traces
from app.services.traces import assembly, parts
from tests.support.sending import (
    ANSWER,
    ASKED,
    CALL,
    QUESTION,
    ROOT,
    TRACE,
    as_request,
    asking,
    call,
    event,
    run,
    saying,
    span,
    step,
    three_spans,
)
from tests.support.team import ok

KEYS = st.sampled_from(
    [
        "role",
        "type",
        "content",
        "parts",
        "text",
        "messages",
        "args",
        "kwargs",
        "data",
        "answer",
        "question",
        "tool_calls",
        "function",
        "name",
        "arguments",
        "id",
        "lc",
        "input",
        "output",
        "call_id",
        "metadata",
        "node",
        "update",
        "system",
        "toolUse",
        "refusal",
    ]
)
WORDS = st.sampled_from(
    [
        *("user", "assistant", "tool", "text", "tool_use", "function_call", "final_result", ""),
        *(QUESTION, ANSWER, " ", "\ud800\0", '{"answer": "\\ud800"}', "[1]", "Thought: Answer:"),
        "ChatMessage(role=<R.U: 'user'>, blocks=[TextBlock(text='\\ud800\\N')])",
    ]
)
VALUES = st.recursive(
    WORDS | st.none() | st.booleans() | st.sampled_from([0, 10**30, 0.5]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)
ATTRIBUTES = st.sampled_from(
    [
        *("input.value", "output.value", "metadata", "llm.model_name", "final_result", "ai.prompt"),
        *("gen_ai.input.messages", "gen_ai.output.messages", "gen_ai.system_instructions"),
        *("llm.input_messages.0.message.role", "llm.output_messages.0.message.content"),
        *("langfuse.observation.input", "langfuse.observation.output", "ai.response.toolCalls"),
        *("gen_ai.retrieval.documents", "goldloop.question", "goldloop.answer", "user.id"),
    ]
)
KINDS = st.sampled_from(["span", "generation", "retriever", "tool"])
IDS = st.sampled_from("abcd")


def as_otlp_value(value):
    if isinstance(value, list):
        return {"arrayValue": {"values": list(map(as_otlp_value, value))}}
    if isinstance(value, dict):
        pairs = [{"key": key, "value": as_otlp_value(each)} for key, each in value.items()]
        return {"kvlistValue": {"values": pairs}}
    return {"stringValue": value}


@settings(
    derandomize=True, max_examples=300, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(
    st.lists(
        st.tuples(IDS, IDS, KINDS, st.dictionaries(ATTRIBUTES, VALUES, max_size=4)), max_size=4
    ),
    st.lists(
        st.tuples(st.sampled_from(["trace", "generation"]), VALUES, VALUES), min_size=1, max_size=3
    ),
)
def test_any_content_and_any_parents_can_be_stored_and_assembled(steps, events):
    spans = []
    for own, parent, kind, values in steps:
        spans.append(step(own, parent=parent, kind=kind))
        spans[-1]["attributes"] += as_otlp_value(values)["kvlistValue"]["values"]
    decoded = otlp.from_json(as_request(spans)).spans
    for at, (kind, asked, said) in enumerate(events):
        body = {"id": TRACE, "traceId": TRACE, "input": asked, "output": said, "metadata": said}
        decoded.append(langfuse.event(event(f"{kind}-create", at, **body)))
    stored = parts.SPANS.validate_json(parts.SPANS.dump_json(decoded, exclude_defaults=True))
    assembled = assembly.assemble(TRACE, stored)
    assert assembled.answers or assembled.skipped
    assert all(each.message.model_dump_json() for each in assembled.answers)


@pytest.mark.parametrize("fault", [{"events": 1}, {"events": [1]}, {"status": "error"}])
def test_a_span_with_malformed_events_or_status_costs_only_itself(team, sender, fault):
    spans = [span("a1", {}, ROOT, **fault), *three_spans()]
    reply = ok(team.api.post("/v1/traces", json=as_request(spans)))["partialSuccess"]
    assert (reply["rejectedSpans"], "events, status" in reply["errorMessage"]) == ("1", True)
    assert sender.exchanges() == [(QUESTION, ANSWER)]


def test_a_trace_has_no_cap_on_its_spans_or_their_depth(team, sender):
    chain = [span(f"{n:016x}", {}, f"{n - 1:016x}" if n > 1 else ROOT) for n in range(1, 4500)]
    early = span("a1", {"user.id": "u1"}, ROOT)
    sender.spans([early, *chain, call(CALL, ASKED, ANSWER, chain[-1]["spanId"]), span(ROOT, {})])
    note = {"name": "thumbs", "span_id": chain[-2]["spanId"], "result": {"score": 0}}
    ok(team.api.post("/v1/span_annotations", json={"data": [note]}))
    assert sender.votes() == [("negative", "u1", None)]


def test_a_large_trace_is_not_read_again_for_each_small_part(app, sender, monkeypatch):
    sizes, assemble = [], assembly.assemble
    monkeypatch.setattr(assembly, "assemble", lambda *a: sizes.append(len(a[1])) or assemble(*a))
    monkeypatch.setattr(parts, "WAIT_FOR_MORE", timedelta(0))
    sender.spans([step(ROOT, QUESTION)])
    for number in range(70):
        later_round = [*asking("word " * 8000, "Yes.", QUESTION), saying("Looking.")]
        sender.spans([call(f"{number:016x}", later_round, f"Round {number}.")])
    run(app, finish_waiting_traces)
    assert sender.exchanges() == [(QUESTION, "Round 69.")]
    assert sum(sizes) < 4 * 70


def test_deeply_nested_json_costs_at_most_its_own_span(team, sender):
    nested = [
        call(f"{n:x}", ASKED, "[" * n + "]" * n, None, trace=f"{n:x}") for n in range(850, 1000)
    ]
    ok(team.api.post("/v1/traces", json=as_request([*nested, *three_spans()])))
    assert (QUESTION, ANSWER) in sender.exchanges()
