import pytest

from tests.support.sending import (
    ANSWER,
    ASKED,
    CALL,
    EARLIER,
    QUESTION,
    ROOT,
    SEARCH,
    TRACE,
    as_request,
    asking,
    call,
    event,
    gen_ai,
    saying,
    span,
    step,
)
from tests.support.team import ok

ERROR = {"status": {"code": 2}}
TOOL_CALL = {"id": "call_7", "function": {"name": "find", "arguments": "{}"}}


def alone(given, reply="Some words, for nobody.", **fields):
    return [call(CALL, given, reply, None, **fields)]


def with_instructions(instructions, reply):
    attributes = {
        "gen_ai.operation.name": "chat",
        "gen_ai.system_instructions": [{"type": "text", "content": instructions}],
        "gen_ai.input.messages": gen_ai(asking(QUESTION)),
        "gen_ai.output.messages": gen_ai([saying(reply)]),
    }
    return [span(CALL, attributes)]


@pytest.mark.parametrize(
    ("spans", "reason"),
    [
        ([span(ROOT, {"gen_ai.operation.name": "chat"})], "turn on content capture"),
        ([span(ROOT, {"gen_ai.operation.name": "chat"}, droppedAttributesCount=2)], "COUNT_LIMIT"),
        ([step(ROOT, QUESTION, "")], "no answer"),
        ([step(ROOT, QUESTION, "<generator object f at 0x1>")], "no answer"),
        (alone([*EARLIER, {"role": "user", "content": [{"type": "image_url"}]}]), "no question"),
        (alone(ASKED, "Too long", more={"langfuse.observation.level": "ERROR"}), "an error"),
        (alone(ASKED, ANSWER, **ERROR), "an error"),
        ([step(ROOT, QUESTION, **ERROR), call(CALL, ASKED, ANSWER)], "an error"),
        ([span(ROOT, {}, **ERROR), call(CALL, ASKED, ANSWER)], "an error"),
        ([step(ROOT, QUESTION, "Too long"), call(CALL, ASKED, "Too long", **ERROR)], "an error"),
        (alone("__REDACTED__", "__REDACTED__"), "redacted"),
        (alone(asking("redacted-by-litellm"), saying(ANSWER)), "redacted"),
        (alone(ASKED, saying("[REDACTED]")), "redacted"),
        (alone(ASKED, more={"langfuse.experiment.id": "e1"}), "an experiment"),
        (alone(ASKED, more={"langfuse.environment": "langfuse-llm-as-a-judge"}), "an experiment"),
        (alone(ASKED, more={"metadata": {"goldloop_check": "c1"}}), "a check"),
        (alone(ASKED, saying("Let me look.", tool_calls=[TOOL_CALL])), "a tool call"),
        (alone(ASKED, "Thought: Look.\nAction: find\nAction Input: {}"), "a tool call"),
        (with_instructions("You watch a shop's chat.", '{"allowed": true}'), "verdict"),
        (with_instructions("Say SAFE or UNSAFE.", "SAFE"), "verdict"),
        (with_instructions("Generate a short chat title.", "Returns"), "no chat"),
        (with_instructions("Summarize the message as a short title.", "On returns"), "no chat"),
        (with_instructions("You are an input guardrail.", "This one is allowed."), "no chat"),
        (alone(asking("ping"), "pong"), "no chat"),
        ([span(ROOT, {}, name="GET /healthz")], "no chat"),
        ([step(ROOT, QUESTION, "Returns", name="TitleRun")], "no chat"),
        (alone(ASKED, more={"ai.telemetry.functionId": "generate-title"}), "no chat"),
        (alone(ASKED, more={"metadata": {"task": "follow_up_generation"}}), "no chat"),
        (alone("Write a short title for this conversation: …"), "no chat"),
        (alone(asking("### Task:\nPredict 3-5 messages that may come next.")), "no chat"),
        (alone(asking("Analyze this conversation and provide:\n1. A title")), "no chat"),
        (alone(asking("Here is a chat.\nFollow-up: And chairs?\nStandalone question:")), "no chat"),
        (
            [
                step(ROOT, QUESTION, "Returns"),
                call(CALL, asking(QUESTION, system="Generate a short chat title."), "Returns"),
            ],
            "no chat",
        ),
        (
            [step(ROOT, {"text": "One. Two."}, ["One.", "Two."], name="TokenSplitter.split_text")],
            "no model call",
        ),
    ],
)
def test_what_is_no_answer_is_skipped_with_its_reason(sender, spans, reason):
    sender.spans(spans)
    assert sender.answers() == []
    assert reason in sender.skipped()


@pytest.mark.parametrize(
    ("messages", "reply"),
    [
        (asking("Write a title for my essay on the art of conversation"), "Talking Well"),
        (asking("Generate a title for the conversation between Romeo and Juliet"), "The Balcony"),
        (
            asking(QUESTION, system="Provide the title of any page you cite in the conversation."),
            ANSWER,
        ),
        (asking("Suggest follow-up questions for my interview."), "Ask why they left."),
        (asking("### Task:\nGenerate a packing list"), "Socks, and a hat."),
        (asking("Is parking free?"), "No"),
        (asking("Why does my log say [REDACTED]?"), "It hides secrets."),
        (asking("Give me a point as JSON"), '{"x": 1, "y": 2}'),
        (asking("How do I make a point?"), "Point(x=1, y=2)"),
        (asking("Observation: the lamp flickers"), "Change its bulb."),
    ],
)
def test_a_real_question_that_looks_like_a_chore_is_recorded(sender, messages, reply):
    sender.spans(alone(messages, saying(reply)))
    assert sender.exchanges() == [(messages[-1]["content"], reply)]


def test_a_call_that_works_after_one_that_failed_is_the_answer(sender):
    sender.spans([call(CALL, ASKED, "Busy", **ERROR), call(SEARCH, ASKED, ANSWER), span(ROOT, {})])
    assert sender.exchanges() == [(QUESTION, ANSWER)]


def test_the_apology_that_a_bot_gives_after_an_error_is_what_the_user_saw(sender):
    sender.spans([step(ROOT, QUESTION, "Sorry, try later."), call(CALL, ASKED, "Busy", **ERROR)])
    assert sender.exchanges() == [(QUESTION, "Sorry, try later.")]


@pytest.mark.parametrize("has_a_vote", [False, True])
def test_a_later_part_takes_an_answer_back_unless_it_has_a_vote(sender, has_a_vote):
    sender.events(event("trace-create", 1, id=TRACE, input=QUESTION, output=ANSWER))
    if has_a_vote:
        sender.score()
    sender.events(event("dataset-run-item-create", 2, traceId=TRACE))
    assert len(sender.answers()) == has_a_vote


def test_an_environment_that_is_switched_off_is_skipped_from_then_on(sender, admin):
    def send(number, environment):
        said = {"input": QUESTION, "output": f"Answer {number}.", "environment": environment}
        sender.events(event("trace-create", number, id=f"t{number}", **said))
        sender.score(id=f"s{number}", traceId=f"t{number}")

    send(1, "staging")
    resource = {"attributes": span(ROOT, {"deployment.environment.name": "dev"})["attributes"]}
    request = as_request([step(ROOT, QUESTION)])
    request["resourceSpans"][0]["resource"] = resource
    ok(sender.team.api.post("/v1/traces", json=request))
    assert admin.get("connect").texts("#environments label") == ["staging", "dev"]

    assert admin.post("connect/environments", name="staging").status_code == 204
    send(2, "staging")
    send(3, "production")
    sender.score(id="s4", traceId=None, sessionId="tried", environment="staging")
    sender.events(event("trace-create", 9, id="t1", userId="u1"))
    assert sender.voted_on() == [("Answer 1.", "negative"), ("Answer 3.", "negative")]
    assert "switched off" in sender.skipped()
    admin.post("connect/environments", name="staging", is_on="y")
    send(5, "staging")
    assert [each["id"] for each in sender.answers()] == ["t1", "t3", "t5"]
