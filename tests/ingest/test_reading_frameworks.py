import json
from datetime import timedelta

import pytest

from app.jobs.traces import finish_waiting_traces
from app.services.traces import parts
from tests.support.sending import (
    ANSWER,
    ASKED,
    CALL,
    EARLIER,
    QUESTION,
    ROOT,
    SEARCH,
    TRACE,
    as_protobuf,
    asking,
    call,
    event,
    gen_ai,
    run,
    saying,
    span,
    step,
)
from tests.support.waiting import eventually

RIGHT = [(QUESTION, ANSWER)]
TOOL_CALL = {"id": "call_7", "type": "function", "function": {"name": "find", "arguments": "{}"}}
SOURCE = "Unused items come back within two weeks of delivery."
TEMPLATE = f"Answer from these passages.\n{SOURCE}\nThe customer wrote this. {QUESTION}"


def openinference(kind, given=None, result=None, **more):
    named = {"openinference.span.kind": kind, "input.value": given, "output.value": result}
    return {name: value for name, value in named.items() if value is not None} | more


def flattened(side, messages):
    return {
        f"llm.{side}_messages.{at}.message.{name}": value
        for at, message in enumerate(messages)
        for name, value in message.items()
    }


def model_call(messages, reply, **more):
    listed = flattened("input", messages) | flattened("output", [saying(reply)])
    return openinference("LLM", **listed, **more)


def chat_call(messages, *parts, **more):
    return {
        "gen_ai.operation.name": "chat",
        "gen_ai.input.messages": messages,
        "gen_ai.output.messages": [{"role": "assistant", "parts": parts}],
    } | more


def words(content):
    return {"type": "text", "content": content}


def span_event(name, **fields):
    return {"name": name, "attributes": span(ROOT, fields)["attributes"]}


@pytest.mark.parametrize(
    "reply",
    [
        saying([{"type": "thinking", "thinking": "Hm."}, {"type": "text", "text": ANSWER}]),
        saying([{"type": "reasoning", "text": "Hm."}, {"type": "text", "text": ANSWER}]),
        saying([{"reasoningContent": {"reasoningText": {"text": "Hm."}}}, {"text": ANSWER}]),
        {"role": "model", "parts": [{"text": "Hm.", "thought": True}, {"text": ANSWER}]},
        saying(f"<think>Hm.</think>\n{ANSWER}"),
        saying(f"Thought: I know this.\nAnswer: {ANSWER}"),
        saying([{"type": "text", "text": part} for part in ("Returns take ", "14 days", ".")]),
        saying(
            [
                {"type": "text", "text": "I will search."},
                {"type": "server_tool_use", "id": "s1", "name": "web_search"},
                {"type": "web_search_tool_result", "tool_use_id": "s1", "content": []},
                {"type": "text", "text": ANSWER},
            ]
        ),
        {"output": [{"type": "reasoning"}, saying([{"type": "output_text", "text": ANSWER}])]},
        saying(json.dumps({"reasoning": "The page says so, plainly.", "answer": ANSWER})),
        saying(json.dumps({"for_customer": ANSWER, "confident": True})),
        saying(None, tool_calls=[{"name": "final_result", "args": {"reply": ANSWER}}]),
        saying(None, tool_calls=[{"name": "Support", "args": {"answer": ANSWER}}]),
    ],
)
def test_a_reply_is_read_without_its_reasoning_and_wrapping(sender, reply):
    sender.spans([call(CALL, ASKED, reply, None)])
    assert sender.exchanges() == RIGHT


def test_openinferences_reasoning_block_is_left_out(sender):
    blocks = {
        f"contents.{at}.message_content.{name}": value
        for at, block in enumerate([("reasoning", "Hm."), ("text", ANSWER)])
        for name, value in zip(("type", "text"), block, strict=True)
    }
    listed = flattened("input", ASKED) | flattened("output", [{"role": "assistant"} | blocks])
    sender.spans([span(CALL, openinference("LLM", **listed))])
    assert sender.exchanges() == RIGHT


def test_a_graphs_value_leads_over_the_first_message_that_it_lists(sender):
    state = {"messages": [*ASKED, saying(ANSWER)]}
    graph = openinference("CHAIN", {"messages": ASKED[-1:]}, state, **flattened("input", ASKED[:1]))
    summarised = [{"role": "user", "content": "So far the user has said hello."}, *ASKED[-1:]]
    sender.spans([span(ROOT, graph), span(CALL, model_call(summarised, ANSWER), ROOT)])
    assert sender.exchanges() == RIGHT


@pytest.mark.parametrize("has_value", [True, False])
def test_a_list_of_messages_that_lost_its_end_is_not_believed(sender, has_value):
    value = {"input.value": {"messages": ASKED}} if has_value else {}
    sender.spans([span(CALL, model_call(EARLIER, ANSWER, **value), droppedAttributesCount=9)])
    assert sender.exchanges() == (RIGHT if has_value else [("Hello", ANSWER, "inferred")])


@pytest.mark.parametrize("key", ["generation", "final_answer", "botReply", "antwort"])
@pytest.mark.parametrize("grade", ['{"grounded": "yes"}', "yes"])
def test_a_graphs_state_has_the_answer_beside_a_graders_verdict(sender, key, grade):
    state = {"asked": QUESTION, key: ANSWER, "grade": grade}
    sender.spans(
        [
            step(ROOT, {"asked": QUESTION}, state),
            call(CALL, asking(TEMPLATE), ANSWER),
            call(SEARCH, asking(f"Does this hold? {ANSWER}"), grade),
        ]
    )
    assert sender.exchanges() == RIGHT


@pytest.mark.parametrize("verdict", ['{"off_topic": false}', "It is fine, and on our subject."])
@pytest.mark.parametrize("guard", [openinference("GUARDRAIL"), "nested agent"])
def test_guardrails_before_and_after_are_not_the_exchange(sender, guard, verdict):
    agent = {"gen_ai.operation.name": "invoke_agent"}
    guard = agent if guard == "nested agent" else guard
    sender.spans(
        [
            span(ROOT, agent),
            span("a1", guard, ROOT),
            span("a2", model_call(asking(QUESTION), verdict), "a1"),
            span(CALL, model_call(asking(QUESTION), ANSWER), ROOT),
            span("b1", guard, ROOT),
            span("b2", model_call(asking(ANSWER), verdict), "b1"),
        ]
    )
    assert sender.exchanges() == RIGHT


@pytest.mark.parametrize("root", ["POST /chat", "handle"])
@pytest.mark.parametrize(
    ("messages", "reply"),
    [
        (asking(QUESTION, ANSWER, "Was könnte noch kommen?"), '["Und Stühle?", "Wer zahlt?"]'),
        (asking(QUESTION, ANSWER, "List three follow-up questions."), "1. Who pays?\n2. Where?"),
        (
            asking(QUESTION, system="Write a brief title for the user's message."),
            "Returns, and how long they take",
        ),
        (asking(f"Name this chat: {QUESTION}"), "Return times"),
        (asking(ANSWER, system="Say whether this may be sent."), "SAFE"),
    ],
)
def test_a_call_after_the_answer_does_not_replace_it(sender, root, messages, reply):
    calls = [call(CALL, asking(QUESTION), ANSWER), call(SEARCH, messages, reply)]
    sender.spans([*calls, span(ROOT, {}, name=root)])
    assert sender.exchanges() == RIGHT


@pytest.mark.parametrize(
    "returned",
    [
        "<generator object stream at 0x7f00>",
        {"response_gen": "<generator object>", "response_txt": None},
        "StopEvent(result=AgentOutput(response=ChatMessage(role=<MessageRole.ASSIST...",
        "content='Returns take 14 days.' additional_kwargs={} id='run-1'",
        "[object Object]",
        '{"choices": [{"message": {"content": "Returns ta',
    ],
)
def test_a_printed_object_gives_way_to_the_model_call(sender, returned):
    found = {"retrieval.documents.0.document.content": SOURCE}
    sender.spans(
        [
            span(ROOT, openinference("CHAIN", QUESTION, returned)),
            span("a1", openinference("RETRIEVER", QUESTION, **found), ROOT),
            span("a2", openinference("RETRIEVER", None, ["<NodeWithScore(score=0.9)>"]), "a1"),
            span(CALL, model_call(asking(TEMPLATE), ANSWER), ROOT),
        ]
    )
    assert sender.exchanges() == RIGHT
    assert sender.answers()[0]["sources"] == [{"text": SOURCE}]


def test_a_pipelines_question_is_under_its_components_and_its_reply_is_printed(sender):
    given = {"data": {"finder": {"query": "returns"}, "builder": {"question": QUESTION}}}
    printed = (
        "ChatMessage(_role=<ChatRole.ASSISTANT: 'assistant'>, _content=[TextContent(text={!r})])"
    )
    said = 'It\'s "14 days".\nThank you.'
    sender.spans(
        [span(ROOT, openinference("CHAIN", given, {"llm": {"replies": [printed.format(said)]}}))]
    )
    assert sender.exchanges() == [(QUESTION, said)]


def test_the_search_shows_which_part_of_a_template_is_the_question(sender):
    search = step(SEARCH, QUESTION, [{"id": "d1", "text": SOURCE}], ROOT, "retriever")
    sender.spans([search, call(CALL, asking(TEMPLATE), ANSWER), span(ROOT, {})])
    assert sender.exchanges() == RIGHT


@pytest.mark.parametrize(
    "prompt",
    [
        "### Task:\nRespond to the user query using the provided context.\n"
        f'<context>\n<source id="1">Question: What is this?</source>\n</context>\n\n{QUESTION}',
        f"Context information is below.\n-----\n{SOURCE}\n-----\nQuery: {QUESTION}\nAnswer: ",
    ],
)
def test_a_products_own_template_is_taken_off_the_question(sender, prompt):
    sender.spans([call(CALL, asking(prompt), ANSWER, None)])
    assert sender.exchanges() == RIGHT


def test_a_validators_complaint_is_not_the_question(sender):
    again = asking(QUESTION, "A week.", "Das stimmt nicht. Noch einmal.")
    sender.spans(
        [
            span(ROOT, {"gen_ai.operation.name": "invoke_agent", "final_result": ANSWER}),
            span(CALL, chat_call(gen_ai(asking(QUESTION)), words("A week.")), ROOT),
            span(SEARCH, chat_call(gen_ai(again), words(ANSWER)), ROOT),
        ]
    )
    assert sender.exchanges() == RIGHT
    assert sender.answers()[0]["history"] is None


def test_a_question_may_share_its_message_with_the_last_turns_tool_result(sender):
    result = {"type": "tool_call_response", "id": "call_7", "result": "Noted."}
    messages = [*gen_ai(EARLIER), {"role": "user", "parts": [result, words(QUESTION)]}]
    sender.spans([span(CALL, chat_call(messages, words(ANSWER)))])
    assert sender.exchanges() == RIGHT


@pytest.mark.parametrize("way", ["under a root", "in two traces", "the second first"])
def test_a_tool_round_whose_history_stays_with_the_provider(app, sender, monkeypatch, way):
    monkeypatch.setattr(parts, "WAIT_FOR_ROOT", timedelta(seconds=0.3))
    parent, other = (ROOT, TRACE) if way == "under a root" else (None, "cd" * 16)
    asks = {"output": [{"type": "function_call", "call_id": "call_7", "name": "find"}]}
    result = [{"type": "function_call_output", "call_id": "call_7", "output": "14"}]
    rounds = [
        call(CALL, {"input": QUESTION}, asks, parent, trace=other),
        call(SEARCH, {"input": result, "previous_response_id": "r1"}, saying(ANSWER), parent),
        *([span(ROOT, {})] if parent else []),
    ]
    for each in reversed(rounds) if way == "the second first" else rounds:
        sender.spans([each])
    assert eventually(lambda: run(app, finish_waiting_traces) or sender.exchanges()) == RIGHT
    assert sender.answers()[0]["id"] == TRACE


def test_text_in_span_events_is_read(sender):
    asked = span_event("gen_ai.user.message", content=[{"text": QUESTION}])
    agent = [asked, span_event("gen_ai.choice", message=f"{ANSWER}\n")]
    model = [asked, span_event("gen_ai.choice", message=[{"text": ANSWER}])]
    spans = [
        span(ROOT, {"gen_ai.operation.name": "invoke_agent"}, events=agent),
        span(CALL, {"gen_ai.operation.name": "chat"}, ROOT, events=model),
    ]
    sender.team.api.post(
        "/v1/traces", data=as_protobuf(spans), content_type="application/x-protobuf"
    )
    assert sender.exchanges() == RIGHT


def test_a_paused_run_is_answered_once_it_resumes(sender):
    paused = [*asking(QUESTION), saying("One moment.", tool_calls=[TOOL_CALL])]
    resumed = [*paused, {"role": "tool", "content": "14", "tool_call_id": "call_7"}]
    first = [
        step(ROOT, {"messages": paused[:1]}, {"messages": paused}),
        call(CALL, paused[:1], paused[1]),
    ]
    sender.spans([each | {"traceId": "cd" * 16} for each in first])
    assert sender.exchanges() == []
    state = {"messages": [*resumed, saying(ANSWER)]}
    sender.spans([step("a1", {"resume": "go on"}, state), call("a2", resumed, ANSWER, "a1")])
    assert sender.exchanges() == RIGHT


def test_an_agent_that_is_a_tool_does_not_speak_to_the_user(sender):
    asks = saying(None, tool_calls=[TOOL_CALL])
    sender.spans(
        [
            call(CALL, asking(QUESTION), asks),
            step("a1", "returns policy", SOURCE, ROOT, "tool"),
            call("a2", asking("returns policy"), SOURCE, "a1"),
            call("a3", [*asking(QUESTION), asks, {"role": "tool", "content": SOURCE}], ANSWER),
            span(ROOT, {}),
        ]
    )
    assert sender.exchanges() == RIGHT


def test_difys_observations_have_only_their_events_ids(sender):
    step = event("generation-create", 2, traceId=TRACE, input=ASKED, output=ANSWER, model="small-1")
    assert sender.events(event("trace-create", 1, id=TRACE), step)["errors"] == []
    assert sender.exchanges() == RIGHT


@pytest.mark.parametrize(
    "returned",
    [
        "OK",
        "SM5f3c1e0a9b7d4c2e",
        {"message": "Request processed successfully", "data": {"content": ANSWER}},
        {"statusCode": 200, "body": json.dumps({"reply": ANSWER})},
    ],
)
def test_what_a_handler_tells_its_caller_is_not_the_answer(sender, returned):
    sender.spans([step(ROOT, QUESTION, returned), call(CALL, ASKED, ANSWER)])
    assert sender.exchanges() == RIGHT


def test_the_answer_that_a_graphs_state_has_kept_from_an_earlier_turn_is_not_taken(sender):
    state = {"answer": "We open at nine.", "messages": [*ASKED, saying(ANSWER)]}
    node = step("a1", {"messages": ASKED}, {"messages": [saying(ANSWER)]}, ROOT)
    sender.spans([step(ROOT, {"messages": ASKED}, state), node, call(CALL, ASKED, ANSWER, "a1")])
    assert sender.exchanges() == [(QUESTION, ANSWER, "inferred")]


def test_a_rewritten_query_that_a_pipeline_returns_too_is_not_the_answer(sender):
    query = "What is the time for returns?"
    returned = {"rewriter": {"replies": [query]}, "writer": {"replies": [ANSWER]}}
    calls = [call(CALL, asking(QUESTION), query), call(SEARCH, asking(f"Say: {query}"), ANSWER)]
    sender.spans([step(ROOT, QUESTION, returned), *calls])
    assert sender.exchanges() == RIGHT


def test_a_draft_that_waits_for_approval_gives_way_to_the_run_that_resumes(sender):
    waits = {"langfuse.observation.status_message": "(Interrupt(value='Send it?'),)"}
    paused = [
        step(ROOT, {"question": QUESTION}, {"answer": "Never."}),
        step("a1", parent=ROOT, name="review", more=waits),
    ]
    sender.spans([each | {"traceId": "cd" * 16} for each in paused])
    resumed = step("a2", {"resume": ANSWER}, {"answer": ANSWER})
    sender.spans([resumed, step("a3", {"question": QUESTION}, parent="a2")])
    assert sender.exchanges() == RIGHT


@pytest.mark.parametrize(
    "messages",
    [
        [{"role": "user", "content": [f"<book>{SOURCE}</book>", QUESTION]}],
        [*asking(QUESTION), *asking(f"<context>{SOURCE}</context>")],
        [
            *asking(QUESTION),
            saying(None, tool_calls=[TOOL_CALL]),
            {"role": "user", "content": [{"type": "tool_result"}, "Now be brief."]},
        ],
    ],
)
def test_what_a_program_adds_in_the_users_role_is_not_the_question(sender, messages):
    sender.spans([call(CALL, messages, ANSWER, None)])
    assert sender.exchanges() == RIGHT


def test_a_reply_that_the_bot_began_is_whole(sender):
    sender.spans([call(CALL, asking(QUESTION, "Returns take"), saying(" 14 days."), None)])
    assert sender.exchanges() == RIGHT


def test_a_judges_feedback_begins_no_turn(sender):
    feedback = "Say how many days it takes."
    sender.spans(
        [
            call("c0", asking(QUESTION), "Not long at all."),
            call("c1", asking(QUESTION, "Not long at all."), json.dumps({"feedback": feedback})),
            call("c2", asking(QUESTION, "Not long at all.", f"Feedback: {feedback}"), ANSWER),
            span(ROOT, {}),
        ]
    )
    assert sender.exchanges() == [(QUESTION, ANSWER, "inferred")]
