import gzip
import random
from datetime import timedelta

import pytest

from app.jobs.traces import finish_waiting_traces
from app.services.traces import parts
from tests.support.sending import (
    ANSWER,
    ASKED,
    CALL,
    EARLIER,
    PROMPT,
    QUESTION,
    ROOT,
    SEARCH,
    TRACE,
    as_protobuf,
    as_request,
    event,
    observation,
    run,
    span,
    three_spans,
    thumb,
)
from tests.support.team import ok

PROTOBUF = {"Content-Type": "application/x-protobuf"}
WHOLE = {
    "id": TRACE,
    "trace_id": TRACE,
    "conversation_id": "chat-of-u1",
    "user_id": "u1",
    "question": QUESTION,
    "answer": ANSWER,
    "history": EARLIER,
    "sources": [{"id": "returns", "text": "Within 14 days."}],
    "model": "small-1",
}


@pytest.mark.parametrize("packed", [False, True])
def test_a_trace_in_protobuf_becomes_an_answer(sender, packed):
    body, encoding = as_protobuf(three_spans()), {"Content-Encoding": "gzip"} if packed else {}
    reply = sender.http.post(
        "/api/public/otel/v1/traces",
        data=gzip.compress(body) if packed else body,
        headers=PROTOBUF | encoding,
    )
    assert (reply.status_code, reply.data, reply.mimetype) == (200, b"", "application/x-protobuf")
    assert sender.answers() == [WHOLE]


def test_a_call_whose_root_never_comes_is_recorded_after_a_wait(app, sender, monkeypatch):
    monkeypatch.setattr(parts, "WAIT_FOR_ROOT", timedelta(0))
    sender.spans([span(CALL, observation("generation", ASKED, ANSWER), ROOT)])
    run(app, finish_waiting_traces)
    assert sender.answers()[0]["question"] == QUESTION


def test_metadata_names_the_message_its_agent_and_the_examples_it_used(team, sender):
    example = team.add_example()["id"]
    named = {"message_id": '"m7"', "agent_id": "shop", "golden_example_ids": [example]}
    metadata = {f"langfuse.trace.metadata.{name}": value for name, value in named.items()}
    sender.spans([span(ROOT, observation("span", QUESTION, ANSWER, **metadata))])
    sender.score()
    (vote,) = team.listed()
    assert (vote["message_id"], vote["agent_id"], vote["trace_id"]) == ("m7", "shop", TRACE)
    assert team.examples()[0]["negative_votes"] == 1


def parts_in_otlp(sender):
    root, search, call = three_spans(user=None)
    # Only a child says whose it is, and what the message is called.
    told = {"user.id": "u1", "session.id": "chat-of-u1", "langfuse.trace.metadata.message_id": "m7"}
    call["attributes"] += span(CALL, told)["attributes"]
    scores = [
        thumb(1, timestamp="2026-09-01T10:00:01Z"),
        thumb(0, comment="No", timestamp="2026-09-01T10:00:02Z"),
    ]

    def send(some):
        sender.spans([each for each in some if "spanId" in each])
        ok(sender.http.post("/api/public/scores", json=[e for e in some if "value" in e]), 202)

    return [root, search, call, *scores], send


def parts_as_events(sender):
    step = {"traceId": TRACE}
    return [
        event("trace-create", 1, id=TRACE, input=QUESTION, metadata={"message_id": "m7"}),
        event("trace-create", 2, id=TRACE, userId="u1", sessionId="chat-of-u1"),
        event("span-create", 3, id=SEARCH, name="retrieval", input=QUESTION, **step),
        event(
            "span-update",
            4,
            id=SEARCH,
            output=[{"id": "returns", "text": "Within 14 days."}],
            **step,
        ),
        event("generation-create", 5, id=CALL, model="small-1", input=PROMPT, **step),
        event("generation-update", 6, id=CALL, output=f"<think>Hm.</think>{ANSWER}", **step),
        event("trace-create", 7, id=TRACE, output=ANSWER),
        event("score-create", 8, **thumb(1, id="s0")),
        event("score-create", 9, **thumb(0, comment="No")),
    ], lambda some: sender.events(*some)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("protocol", [parts_in_otlp, parts_as_events])
def test_parts_in_any_order_and_twice_give_the_same_answer_and_vote(team, sender, protocol, seed):
    chance, (parts, send) = random.Random(seed), protocol(sender)
    parts += chance.choices(parts, k=chance.randrange(4))
    chance.shuffle(parts)
    while parts:
        size = chance.randint(1, 3)
        send(parts[:size])
        del parts[:size]
    assert sender.answers() == [WHOLE | {"id": "m7"}]
    assert (sender.votes(), team.examples()) == ([("negative", "u1", "No")], [])


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        (b"\xff\xff not protobuf", PROTOBUF, 400),
        (b"{", {}, 400),
        (b'{"resourceSpans": 1}', {}, 400),
        (b"[" * 100_000, {}, 400),
        (b"not gzip", {"Content-Encoding": "gzip"}, 400),
        (
            gzip.compress(as_protobuf(three_spans()))[:-20],
            PROTOBUF | {"Content-Encoding": "gzip"},
            400,
        ),
        (gzip.compress(bytes(20_000_000), 1), PROTOBUF | {"Content-Encoding": "gzip"}, 413),
        (b"{}", {"Content-Encoding": "br"}, 415),
    ],
    ids=range(8),
)
def test_a_bad_body_is_refused_in_its_own_format(team, sender, body, headers, status):
    headers = {"Content-Type": "application/json"} | headers
    reply = team.api.post("/v1/traces", data=body, headers=headers)
    assert (reply.status_code, reply.mimetype) == (status, headers["Content-Type"])
    assert len(reply.data) > 10
    assert sender.answers() == []


def test_one_bad_span_or_event_does_not_cost_the_others(team, sender):
    spans = [{"attributes": 1}, {"spanId": "1"}, *three_spans()]
    reply = ok(team.api.post("/v1/traces", json=as_request(spans)))
    assert reply["partialSuccess"]["rejectedSpans"] == "2"
    good = event(
        "trace-create", 1, id="t2", input="Nul\0 and \ud800?", output="Yes.", metadata={"n": 10**30}
    )
    reply = sender.events(7, event("trace-create", 2), event("score-create", 3, name="x"), good)
    assert ([e["id"] for e in reply["errors"]], reply["successes"]) == (
        ["unknown", "e2", "e3"],
        [{"id": "e1", "status": 201}],
    )
    assert [each["question"] for each in sender.answers()] == [QUESTION, "Nul and \ufffd?"]


def test_the_basic_pair_must_name_the_keys_own_project(team, other_team):
    for path, status in ((team.path, 200), (other_team.path, 401)):
        assert (
            team.client().get("/api/public/projects", auth=(path, team.key)).status_code == status
        )
    assert team.client().get("/golden-examples", auth=(team.path, team.key)).status_code == 401


def test_projects_do_not_share_trace_or_span_ids(sender, other_team):
    sender.spans(three_spans())
    note = {"name": "thumbs", "span_id": ROOT, "result": {"score": 1}}
    ok(other_team.api.post("/v1/span_annotations", json={"data": [note]}))
    ok(other_team.api.post("/api/public/scores", json=thumb()))
    assert (sender.votes(), other_team.listed()) == ([], [])
