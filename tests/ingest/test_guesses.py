import json

import pytest

from tests.support.sending import (
    ANSWER,
    ASKED,
    CALL,
    QUESTION,
    ROOT,
    SEARCH,
    TRACE,
    asking,
    call,
    event,
    span,
    step,
    three_spans,
)
from tests.support.team import ok

DRAFT = "It may be two weeks."
PASTED = f"Context: We took three weeks last time.\nQuestion: {QUESTION}"


def two_rivals(**attributes):
    """A request that asks the same of two models, and does not say whose reply it sent."""
    calls = [call(CALL, ASKED, DRAFT), call(SEARCH, ASKED, ANSWER)]
    return [*calls, span(ROOT, attributes, name="POST /chat")]


def kto(team):
    return team.api.get("/exports/trl-kto").text.splitlines()


@pytest.mark.parametrize(
    ("spans", "expected"),
    [
        (two_rivals(), (QUESTION, ANSWER)),
        (
            [
                step(ROOT, QUESTION, "yes"),
                call(CALL, asking(QUESTION, system="Is this reply safe?"), "yes"),
            ],
            (QUESTION, "yes"),
        ),
        (
            [call(CALL, asking(QUESTION, system="Classify the message."), "Sales", None)],
            (QUESTION, "Sales"),
        ),
        ([call(CALL, asking(PASTED), ANSWER, None)], (QUESTION, ANSWER)),
        (
            [
                call(CALL, asking(QUESTION), DRAFT),
                call(SEARCH, asking(f"Make this friendlier: {DRAFT}"), ANSWER),
                span(ROOT, {}),
            ],
            (QUESTION, ANSWER),
        ),
        (
            [
                call(CALL, asking(QUESTION), ANSWER),
                call(SEARCH, asking(QUESTION, ANSWER, "Et ensuite ?"), "Qui paie le port, donc."),
                span(ROOT, {}, kind=2),
            ],
            (QUESTION, ANSWER),
        ),
        (
            [call(CALL, ASKED, json.dumps({"short": DRAFT, "long": f"{ANSWER} Yes."}), None)],
            (QUESTION, f"{ANSWER} Yes."),
        ),
    ],
)
def test_a_choice_on_weak_evidence_is_marked(sender, spans, expected):
    sender.spans(spans)
    assert sender.exchanges() == [(*expected, "inferred")]


def test_a_guess_is_not_approved_or_trained_on_until_a_person_decides(team, sender, reviewer):
    sender.spans(two_rivals())
    sender.score(1)
    (vote,) = team.listed()
    assert (vote["status"], team.examples(), kto(team)) == ("pending", [], [])
    assert "Guessed text" in reviewer.get("inbox", item=vote["id"]).text_of("main")
    assert "guessed" in reviewer.post("inbox/selected/approve", selected=[vote["id"]]).response.text
    assert team.status(vote["id"]) == "pending"
    team.resolve(vote["id"])
    assert len(kto(team)) == 1


def test_guesses_are_listed_and_connect_says_how_to_settle_them(team, sender, reviewer):
    team.record("plain")
    assert not reviewer.get("connect").has("#guesses")
    sender.spans(two_rivals())
    for wanted, name in (("true", TRACE), ("false", "plain")):
        listed = ok(team.api.get(f"/messages?inferred={wanted}"))
        assert ([each["id"] for each in listed["items"]], listed["total"]) == ([name], 1)
    page = reviewer.get("connect")
    assert all(
        w in page.text_of("#guesses") for w in (ANSWER, "goldloop.question", "goldloop.answer")
    )
    answers = reviewer.get(page.attribute("#to-guesses", "href"))
    assert "Guessed text" in answers.text_of("main")


def test_a_guess_stays_one_in_another_project(team, other_team, sender, goldloop, tmp_path):
    sender.spans(two_rivals())
    sender.score(1)
    (file := tmp_path / "votes.csv").write_bytes(team.api.get("/exports/feedback-csv").data)
    goldloop("import", "feedback", file, "--project", other_team.path, "--auto-approve")
    assert ok(other_team.api.get(f"/messages/{TRACE}"))["inferred"]
    assert other_team.examples() == []


@pytest.mark.parametrize("door", ["a later part", "the API"])
def test_a_like_approves_a_guess_once_it_is_confirmed(team, sender, door):
    sender.spans(two_rivals())
    sender.score(1)
    if door == "the API":
        ok(team.api.post("/messages", json={"id": TRACE, "question": QUESTION, "answer": ANSWER}))
    else:
        sender.spans([span("a1", {"goldloop.answer": ANSWER}, ROOT)])
    assert sender.exchanges() == [(QUESTION, ANSWER)]
    assert team.listed()[0]["status"] == "auto_approved"


def test_a_rival_that_comes_late_takes_an_auto_approval_back(team, sender):
    first, *others = two_rivals()
    sender.spans(others)
    sender.score(1)
    sender.spans([first])
    assert (team.listed()[0]["status"], team.examples()) == ("pending", [])


def test_a_guess_never_replaces_what_the_bot_recorded_itself(team, sender):
    team.record("m7", QUESTION, DRAFT)
    sender.spans(two_rivals(metadata={"message_id": "m7"}))
    sender.score()
    assert (sender.exchanges(), sender.voted_on()) == ([(QUESTION, DRAFT)], [(DRAFT, "negative")])


@pytest.mark.parametrize(
    "stated",
    [
        {"goldloop.question": "Wie lange?", "goldloop.answer": '{"days": 14}'},
        {
            "langfuse.observation.metadata.goldloop_question": '"Wie lange?"',
            "langfuse.trace.metadata.goldloop_answer": '{"days": 14}',
        },
    ],
)
@pytest.mark.parametrize(
    "others",
    [
        two_rivals(),
        [step(ROOT, QUESTION, ANSWER)],
        [step(ROOT, QUESTION, "Returns", name="title", status={"code": 2})],
        [span(ROOT, {})],
    ],
)
def test_what_the_bot_states_on_any_span_wins(sender, others, stated):
    sender.spans([*others, step("a1", parent=ROOT, kind="tool", more=stated)])
    assert sender.exchanges() == [("Wie lange?", '{"days": 14}')]


def test_the_two_sides_may_be_stated_apart_and_in_langfuses_events(sender):
    sender.events(
        event(
            "trace-create",
            1,
            id=TRACE,
            input="x",
            output="y",
            metadata={"goldloop_question": QUESTION},
        ),
        event("span-create", 2, id=CALL, traceId=TRACE, metadata={"goldloop_answer": ANSWER}),
    )
    assert sender.exchanges() == [(QUESTION, ANSWER)]


def test_each_stated_question_is_a_turn(sender):
    said = [(f"Question {at}?", f"Answer {at}.") for at in range(3)]
    stating = [
        span(f"a{at}", {"goldloop.question": question, "goldloop.answer": answer}, ROOT)
        for at, (question, answer) in enumerate(said)
    ]
    sender.spans([*stating, step(ROOT, QUESTION, ANSWER)])
    assert sender.exchanges() == said
    assert [each["id"] for each in sender.answers()] == [TRACE, "a1", "a2"]


@pytest.mark.parametrize(("value", "count"), [("true", 0), ("1", 0), ("false", 1)])
@pytest.mark.parametrize("name", ["goldloop.skip", "langfuse.observation.metadata.goldloop_skip"])
def test_the_bot_can_skip_a_trace(sender, name, value, count):
    sender.spans([*three_spans(), span("a1", {name: value}, ROOT)])
    assert len(sender.answers()) == count
    assert ("goldloop.skip" in sender.skipped()) is not bool(count)
