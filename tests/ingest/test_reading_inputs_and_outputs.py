import pytest

from tests.support.sending import (
    ANSWER,
    ASKED,
    CALL,
    EARLIER,
    QUESTION,
    ROOT,
    TRACE,
    gen_ai,
    observation,
    span,
)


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
