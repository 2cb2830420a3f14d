import random
from datetime import timedelta

import pytest

from app.jobs.traces import drop_old_traces, finish_waiting_traces
from app.services.traces import expiry
from tests.support.sending import (
    ANSWER,
    ASKED,
    CALL,
    QUESTION,
    ROOT,
    TRACE,
    asking,
    call,
    chat_as_one_trace,
    event,
    run,
    span,
    step,
    thumb,
)
from tests.support.waiting import eventually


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


def turn_events(at, question, answer, prompt, *, record=True, steps=0):
    """One turn of a chat that is one Langfuse trace. Turns are a minute apart."""
    start, own = 60 * at, {"traceId": "chat"}
    asked = {"input": question} if record else {}
    yield event("trace-create", start, id="chat", userId="u1", **asked)
    for number in range(steps):
        yield event("span-create", start + 1, id=f"s{at}-{number}", name="look", **own)
    yield event("generation-create", start + 2, id=f"g{at}", input=prompt, **own)
    yield event("generation-update", start + 3, id=f"g{at}", output=answer, **own)
    if record:
        yield event("trace-create", start + 4, id="chat", output=answer)


def chat_of(said, prompt_of=lambda question: question, *, history=True, **options):
    earlier = []
    for at, (question, answer) in enumerate(said):
        prompt = asking(*earlier, prompt_of(question))
        yield list(turn_events(at, question, answer, prompt, **options))
        earlier += [question, answer] if history else []


def numbered(count):
    return [(f"Question {at}?", f"Answer {at}.") for at in range(count)]


def test_a_long_chat_keeps_every_turn_with_its_own_votes(app, sender):
    for at, events in enumerate(chat_of(numbered(60), steps=15)):
        sender.events(*events)
        if at in (0, 57):
            sender.score(int(at == 0), id=f"s{at}", traceId="chat")
    sender.score(id="late", traceId="chat", observationId="g20")
    assert eventually(lambda: run(app, finish_waiting_traces) or len(sender.answers()) == 60)
    assert sender.exchanges() == numbered(60)
    assert sender.voted_on() == [
        ("Answer 0.", "positive"),
        ("Answer 20.", "negative"),
        ("Answer 57.", "negative"),
    ]
    assert [each["id"] for each in sender.answers()] == ["chat", *(f"g{n}" for n in range(1, 60))]


@pytest.mark.parametrize("pace", ["an event", "a turn", "all"])
@pytest.mark.parametrize("record", [True, False])
@pytest.mark.parametrize(
    ("said", "options"),
    [
        ([(QUESTION, "A week."), (QUESTION, ANSWER)], {"history": False}),
        ([("Tell a tale", "Once."), ("continue", "Then more."), ("continue", "The end.")], {}),
        ([("One?", "I do not know."), ("Two?", "I do not know.")], {}),
        (numbered(3), {"prompt_of": "Context: The page.\nQuestion: {}\nAnswer:".format}),
        (numbered(3), {"prompt_of": "Context: The page.\nQuestion: {}".format, "history": False}),
    ],
    ids=["regenerate", "continue", "same answer", "template", "template alone"],
)
def test_each_turn_of_one_trace_is_an_answer(sender, said, options, record, pace):
    turns = list(chat_of(said, record=record, **options))
    events = [each for turn in turns for each in turn]
    for some in {"an event": [[each] for each in events], "a turn": turns, "all": [events]}[pace]:
        sender.events(*some)
    sender.score(traceId="chat", observationId="g0")
    assert sender.exchanges() == said
    assert sender.team.listed()[0]["message_id"] == "chat"


@pytest.mark.parametrize("seed", range(12))
def test_turns_in_any_order_give_the_same_answers(sender, seed):
    events = [each for turn in chat_of(numbered(4), steps=1) for each in turn]
    events += random.Random(seed).sample(events, 3)
    random.Random(seed).shuffle(events)
    for each in events:
        sender.events(each)
    assert sorted(sender.exchanges()) == numbered(4)


def test_a_chat_whose_record_alone_has_text_keeps_each_turn(sender):
    for at, (question, answer) in enumerate(numbered(3)):
        sender.events(event("trace-create", at, id="chat", input=question, output=answer))
    assert sender.exchanges() == numbered(3)


def test_a_record_that_keeps_its_first_turn_does_not_hide_the_later_ones(sender):
    first, *later = chat_of(numbered(3), record=False)
    sender.events(
        *first, event("trace-create", 5, id="chat", input="Question 0?", output="Answer 0.")
    )
    sender.events(*(each for turn in later for each in turn))
    assert sender.exchanges() == numbered(3)


def test_a_like_on_a_regenerated_answer_leaves_the_dislike_on_the_first(sender):
    first, second = chat_of([(QUESTION, "A week."), (QUESTION, ANSWER)], history=False)
    sender.events(*first, event("score-create", 9, **thumb(0, traceId="chat")))
    sender.events(*second, event("score-create", 69, **thumb(1, traceId="chat", id="s2")))
    assert sender.voted_on() == [("A week.", "negative"), (ANSWER, "positive")]


def test_a_score_that_comes_before_its_turn_waits_for_it(app, sender):
    first, second = chat_of(numbered(2))
    sender.events(*first)
    sender.score(1, traceId="chat", observationId="g1")
    run(app, finish_waiting_traces)
    assert sender.votes() == []
    sender.events(*second)
    assert sender.voted_on() == [("Answer 1.", "positive")]


@pytest.mark.parametrize("later", [f"{ANSWER} More?", "It is a week."])
def test_text_with_a_vote_is_only_ever_completed(sender, later):
    sender.events(event("trace-create", 1, id=TRACE, input=QUESTION, output=ANSWER))
    sender.score()
    for _ in range(2):
        sender.events(event("trace-create", 2, id=TRACE, output=later))
    kept = [] if later.startswith(ANSWER) else [ANSWER]
    assert [each["answer"] for each in sender.answers()] == [*kept, later]
    assert sender.team.listed()[0]["message_id"] == TRACE


def test_another_trace_under_a_voted_answers_id_is_another_answer(sender):
    named = {"metadata": {"message_id": "m7"}}
    sender.spans([step(ROOT, QUESTION, "A week.", more=named)])
    sender.score()
    sender.spans([step(CALL, QUESTION, ANSWER, more=named, trace="cd" * 16)])
    assert [(e["id"], e["answer"]) for e in sender.answers()] == [
        ("m7", "A week."),
        ("cd" * 16, ANSWER),
    ]


@pytest.mark.parametrize("shape", ["calls", "runs", "roots", "under the latest text"])
def test_turns_of_one_opentelemetry_trace_have_their_own_ids_sources_and_votes(sender, shape):
    spans, earlier = [], []
    for at, (question, answer) in enumerate(numbered(3)):
        parent = ROOT
        if shape in ("runs", "roots"):
            above = ROOT if shape == "runs" else None
            spans.append(step(parent := f"a{at}", question, answer, above, name="turn"))
        spans.append(step(f"b{at}", question, [f"Page {at}"], parent, "retriever"))
        spans.append(call(f"c{at}", asking(*earlier, question), answer, parent))
        earlier += [question, answer]
    if shape != "roots":
        spans.append(step(ROOT, *(earlier[-2:] if shape == "under the latest text" else ())))
    sender.spans(spans)
    sender.score(observationId="c1")
    own = "a" if shape in ("runs", "roots") else "c"
    assert sender.exchanges() == numbered(3)
    assert [(each["id"], each["sources"]) for each in sender.answers()] == [
        (f"{own}{at}" if at else TRACE, [{"text": f"Page {at}"}]) for at in range(3)
    ]
    assert sender.voted_on() == [("Answer 1.", "negative")]


def test_a_turn_that_fails_costs_only_itself(sender):
    first = call("c0", asking("Hello"), "Hi there")
    failed = call("c1", asking("Hello", "Hi there", "Well?"), None, status={"code": 2})
    sender.spans([first, failed, call("c2", ASKED, ANSWER), span(ROOT, {})])
    assert sender.exchanges() == [("Hello", "Hi there"), (QUESTION, ANSWER)]


def test_a_thumb_that_overtakes_its_turn_moves_to_it(team, sender):
    first, second = chat_of(numbered(2))
    sender.events(*first, event("score-create", 69, **thumb(1, traceId="chat")))
    sender.events(*second)
    assert sender.voted_on() == [("Answer 1.", "positive")]
    assert [each["answer"] for each in team.examples()] == ["Answer 1."]


def test_a_like_that_may_be_about_a_later_turn_approves_nothing(team, sender):
    first, second = chat_of(numbered(2))
    sender.events(*first, event("score-create", 9, **thumb(0, traceId="chat")))
    sender.events(*second, event("score-create", 69, **thumb(1, traceId="chat")))
    assert (sender.voted_on(), team.examples()) == ([("Answer 0.", "positive")], [])


def test_a_dislike_of_a_turn_that_failed_does_not_fall_on_the_one_before(sender):
    first = call("c0", asking("Hello"), "Hi there")
    sender.spans([first, call("c1", ASKED, None, status={"code": 2}), span(ROOT, {})])
    sender.score()
    assert (sender.exchanges(), sender.votes()) == ([("Hello", "Hi there")], [])


@pytest.mark.parametrize("again", [{}, {"input": QUESTION}])
def test_a_reply_that_only_starts_like_a_voted_one_is_another_answer(sender, again):
    sender.events(event("trace-create", 1, id=TRACE, input=QUESTION, output="You can"))
    sender.score(1)
    sender.events(event("trace-create", 90, id=TRACE, output="You cannot know.", **again))
    assert (len(sender.answers()), sender.voted_on()) == (2, [("You can", "positive")])


def test_turns_that_all_have_one_time_are_taken_in_the_order_that_they_came(sender):
    said = [("A joke?", "Cats."), ("A joke?", "Dogs."), *numbered(10)]
    for events in chat_of(said, history=False):
        sender.events(
            *(each | {"timestamp": events[0]["timestamp"][:14] + "00"} for each in events)
        )
    assert sorted(sender.exchanges()) == sorted(said)


@pytest.mark.parametrize("second", [0, 9])
def test_each_turn_has_the_message_id_that_the_record_had_then(sender, second):
    for at, events in enumerate(chat_of(numbered(3), record=False)):
        named = event(
            "trace-create", 60 * at + second, id="chat", metadata={"message_id": f"m{at}"}
        )
        sender.events(*events, named)
    assert [each["id"] for each in sender.answers()] == ["m0", "m1", "m2"]


def test_a_short_answer_is_not_lost_to_a_later_turn_that_has_no_history(sender):
    said = [("Is parking free?", "No"), ("Now, when do you open?", "We open at nine.")]
    sender.events(*(e for turn in chat_of(said, history=False, record=False) for e in turn))
    assert [each[:2] for each in sender.exchanges()] == said


def test_a_reply_that_is_regenerated_under_a_root_of_its_own_is_an_answer(sender):
    sender.spans([call("c0", ASKED, "A week.", None), call("c1", ASKED, ANSWER, None)])
    assert sender.exchanges() == [(QUESTION, "A week."), (QUESTION, ANSWER)]
