import gzip
import random
from datetime import timedelta

import pytest

from app.jobs.privacy import apply_retention
from app.jobs.traces import drop_old_traces, finish_waiting_traces
from app.services.traces import expiry, receiving
from tests.support.sending import (
    ANSWER,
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
    span,
    three_spans,
    thumb,
)
from tests.support.team import ok
from tests.support.traces import tables_with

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
ASKED = [*EARLIER, {"role": "user", "content": QUESTION}]


def gen_ai(messages):
    return [
        {"role": m["role"], "parts": [{"type": "text", "content": m["content"]}]} for m in messages
    ]


def run(app, job):
    with app.app_context():
        job()


def skipped(team):
    return " ".join(team.login("viewer").get("connect").texts("#skipped"))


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


@pytest.mark.parametrize(
    "attributes",
    [
        {
            "gen_ai.operation.name": "chat",
            "gen_ai.request.model": "small-1",
            "gen_ai.input.messages": gen_ai(ASKED),
            "gen_ai.output.messages": gen_ai([{"role": "assistant", "content": ANSWER}]),
        },
        {
            "ai.operationId": "ai.streamText.doStream",
            "ai.model.id": "small-1",
            "ai.prompt.messages": ASKED,
            "ai.response.text": ANSWER,
        },
        {
            "openinference.span.kind": "LLM",
            "llm.model_name": "small-1",
            "llm.output_messages.0.message.role": "assistant",
            "llm.output_messages.0.message.contents.0.message_content.text": ANSWER,
            **{
                f"llm.input_messages.{at}.message.{name}": value
                for at, turn in enumerate(ASKED)
                for name, value in turn.items()
            },
        },
    ],
)
def test_each_conventions_model_call_is_found_under_a_web_span(sender, attributes):
    sender.spans([span(CALL, attributes, ROOT)])
    assert sender.answers() == []
    sender.spans([span(ROOT, {"http.method": "POST"}, name="POST /chat")])
    (found,) = sender.answers()
    assert [found[name] for name in ("question", "answer", "history", "model")] == [
        QUESTION,
        ANSWER,
        EARLIER,
        "small-1",
    ]


@pytest.mark.parametrize(
    ("given", "result"),
    [
        (QUESTION, ANSWER),
        ({"args": [QUESTION], "kwargs": {}}, f'"{ANSWER}"'),
        ({"args": ["u1"], "kwargs": {"question": QUESTION}}, {"answer": ANSWER}),
        ({"args": ["sess-81f3", "dana", QUESTION], "kwargs": {}}, ANSWER),
        ({"args": ["user-42"], "kwargs": {"asked": QUESTION}}, ANSWER),
        ({"question": QUESTION}, {"content": ANSWER, "type": "ai"}),
        ({"message": QUESTION}, ["Returns take", " 14 days."]),
        ({"messages": ASKED}, {"choices": [{"message": {"role": "assistant", "content": ANSWER}}]}),
        (
            {"messages": [["user", QUESTION]]},
            {
                "messages": [
                    {"type": "human", "content": QUESTION},
                    {"type": "ai", "content": ANSWER},
                ]
            },
        ),
    ],
)
def test_the_usual_shapes_of_a_roots_text_are_read(sender, given, result):
    sender.spans([span(ROOT, observation("span", given, result))])
    assert [(each["question"], each["answer"]) for each in sender.answers()] == [(QUESTION, ANSWER)]


@pytest.mark.parametrize(
    ("arguments", "sent", "question"),
    [
        (["You are a shop's bot.", QUESTION], QUESTION, QUESTION),
        (["dana", "Hello"], "Hello", "Hello"),
        (["dana", QUESTION], f"Answer dana: {QUESTION}", QUESTION),
        ([QUESTION, "Some context."], f"Some context. {QUESTION}", QUESTION),
        (["sess-81f3"], QUESTION, QUESTION),
        (["A-1234"], "The user says: A-1234", "A-1234"),
    ],
)
def test_the_question_is_picked_from_a_functions_arguments(sender, arguments, sent, question):
    call = observation("generation", [{"role": "user", "content": sent}], ANSWER)
    root = observation("span", {"args": arguments, "kwargs": {}}, ANSWER)
    sender.spans([span(ROOT, root), span(CALL, call, ROOT)])
    assert [each["question"] for each in sender.answers()] == [question]


def test_a_javascript_functions_arguments_are_a_plain_list(sender):
    root = observation("span", ["user-7", QUESTION], ANSWER)
    sender.spans([span(ROOT, root), span(CALL, observation("generation", ASKED, ANSWER), ROOT)])
    assert [each["question"] for each in sender.answers()] == [QUESTION]


def growing(answer):
    """What Langfuse records of a Gradio function, which yields all the text so far."""
    return "".join(answer[:end] for end in range(3, len(answer), 3)) + answer


LONG_ANSWER = "**Returns** take 14 days. " * 100


@pytest.mark.parametrize(
    ("returned", "written", "answer"),
    [
        ([ANSWER, "small-1"], ANSWER, ANSWER),
        ([["returns.md"], ANSWER], f"{ANSWER}\n", ANSWER),
        ([ANSWER, TRACE], "A draft.", ANSWER),
        (["", [["Hi", "Hello"], [QUESTION, ANSWER]]], "A draft.", ANSWER),
        ({"result": "success", "data": {"answer": ANSWER}}, "A draft.", ANSWER),
        ({"code": 0, "message": "OK", "data": ANSWER}, "A draft.", ANSWER),
        (growing(ANSWER), ANSWER, ANSWER),
        pytest.param(growing(LONG_ANSWER), LONG_ANSWER, LONG_ANSWER, id="past-the-limit"),
        ('data: {"token": "Returns"}\n\ndata: [DONE]\n\n', ANSWER, ANSWER),
        ('{"token": "Returns"}\n{"token": " take"}\n', ANSWER, ANSWER),
        ("<Upload handling failed for LangfuseMedia of type None>", ANSWER, ANSWER),
        ("<async_generator>", ANSWER, ANSWER),
        # What the bot made of the model's text is what the user saw.
        (f"Really? {ANSWER}", ANSWER, f"Really? {ANSWER}"),
        (f"{ANSWER} More?", ANSWER, f"{ANSWER} More?"),
        ({"message": "I cannot say.", "data": ANSWER}, ANSWER, "I cannot say."),
    ],
)
def test_the_answer_is_picked_from_what_a_function_returned(sender, returned, written, answer):
    call = observation("generation", ASKED, written)
    sender.spans([span(ROOT, observation("span", QUESTION, returned)), span(CALL, call, ROOT)])
    assert [each["answer"] for each in sender.answers()] == [answer]


def test_vercels_runtime_context_names_the_user_the_chat_and_the_message(sender):
    context = {"userId": "u1", "sessionId": "chat-of-u1", "message_id": "m7"}
    attributes = {f"ai.settings.context.{name}": value for name, value in context.items()}
    sender.spans([span(ROOT, attributes | {"ai.prompt": QUESTION, "ai.response.text": ANSWER})])
    (found,) = sender.answers()
    assert [found[name] for name in ("user_id", "conversation_id", "id")] == [*context.values()]


def test_a_call_whose_root_never_comes_is_recorded_after_a_wait(app, sender, monkeypatch):
    monkeypatch.setattr(receiving, "WAIT_FOR_ROOT", timedelta(0))
    sender.spans([span(CALL, observation("generation", ASKED, ANSWER), ROOT)])
    run(app, finish_waiting_traces)
    assert sender.answers()[0]["question"] == QUESTION


@pytest.mark.parametrize(
    ("root", "reason"),
    [
        (span(ROOT, {"gen_ai.operation.name": "chat"}), "turn on content capture"),
        (span(ROOT, {}, name="GET /healthz"), "no chat"),
        (span(ROOT, observation("span", QUESTION, "Returns"), name="TitleRun"), "no chat"),
        (
            span(
                ROOT, observation("generation", "Write a short title for this conversation: …", "T")
            ),
            "no chat",
        ),
        (
            span(ROOT, observation("span", QUESTION, ANSWER, metadata={"goldloop_check": "c1"})),
            "a check",
        ),
        (span(ROOT, observation("span", QUESTION, "")), "no answer"),
    ],
)
def test_what_is_no_chat_is_skipped_with_its_reason(team, sender, root, reason):
    sender.spans([root])
    assert sender.answers() == []
    assert reason in skipped(team)


def test_metadata_names_the_message_its_agent_and_the_examples_it_used(team, sender):
    example = team.add_example()["id"]
    named = {"message_id": '"m7"', "agent_id": "shop", "golden_example_ids": [example]}
    metadata = {f"langfuse.trace.metadata.{name}": value for name, value in named.items()}
    sender.spans([span(ROOT, observation("span", QUESTION, ANSWER, **metadata))])
    sender.score()
    (vote,) = team.listed()
    assert (vote["message_id"], vote["agent_id"], vote["trace_id"]) == ("m7", "shop", TRACE)
    assert team.examples()[0]["negative_votes"] == 1


def test_users_who_share_a_session_id_keep_their_answers(sender):
    for user in ("u1", "u2"):
        who = {"user.id": user, "session.id": "default"}
        sender.spans([span(ROOT, observation("span", QUESTION, ANSWER, **who), trace=user[1] * 32)])
    assert [each["user_id"] for each in sender.answers()] == ["u1", "u2"]


def chat_as_one_trace(turns):
    history = []
    for at in range(turns):
        asked = [*history, {"role": "user", "content": f"Question {at}?"}]
        history = [*asked, {"role": "assistant", "content": f"Answer {at}."}]
        said = {"input": {"messages": asked}, "output": f"Answer {at}."}
        yield [
            event("trace-create", 2 * at, id="chat", sessionId="chat", **said),
            event(
                "generation-create",
                2 * at + 1,
                id=f"g{at}",
                traceId="chat",
                startTime=f"2026-09-01T10:00:0{at}Z",
                **said,
            ),
        ]


def test_a_chat_that_is_one_trace_gives_an_answer_for_each_turn(app, sender, monkeypatch):
    *early, last = chat_as_one_trace(3)
    for each in (each for turn in early for each in turn):
        sender.events(each)
    sender.score(traceId="chat", observationId="g0")
    monkeypatch.setattr(expiry, "KEPT_FOR", timedelta(0))
    run(app, drop_old_traces)
    sender.events(*last)
    assert [each["answer"] for each in sender.answers()] == ["Answer 0.", "Answer 1.", "Answer 2."]
    assert sender.team.listed()[0]["message_id"] == "chat"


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


def test_parts_go_after_a_day_and_scores_still_find_their_answer(app, team, sender, monkeypatch):
    sender.spans(three_spans())
    sender.score(1, traceId="never-sent", id="s2", comment="zanzibar")
    monkeypatch.setattr(expiry, "KEPT_FOR", timedelta(0))
    run(app, drop_old_traces)
    assert tables_with(app, "the returns page") | tables_with(app, "zanzibar") == set()
    note = {"name": "thumbs", "span_id": CALL, "result": {"label": "thumbs_down"}}
    ok(team.api.post("/v1/span_annotations", json={"data": [note]}))
    assert sender.votes() == [("negative", "u1", None)]


@pytest.mark.parametrize("with_an_answer", [False, True])
def test_erasure_reaches_parts_and_scores(app, team, sender, with_an_answer):
    if with_an_answer:
        sender.spans(three_spans(question="Is it zanzibar?", user="zanzibar"))
        sender.score(comment="zanzibar")
        sender.score(3, id="s2", name="stars", comment="zanzibar")
    title = observation("span", "zanzibar", "Title", **{"user.id": "zanzibar"})
    sender.spans([span(ROOT, title, trace="cd" * 16, name="title")])
    sender.score(id="s3", traceId="later", comment="zanzibar", metadata={"userId": "zanzibar"})
    ok(team.api.delete("/end-users/zanzibar"), 204)
    assert tables_with(app, "zanzibar") == set()


def test_retention_reaches_the_parts_of_an_old_answer(app, team, sender):
    sender.spans(three_spans(question="Is it zanzibar?"))
    with team.operating() as operator:
        operator.project.retention_days = 1
    run(app, apply_retention)
    assert tables_with(app, "zanzibar") == set()
