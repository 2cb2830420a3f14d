import pytest

from tests.support.sending import (
    ANSWER,
    QUESTION,
    TRACE,
    event,
    three_spans,
)
from tests.support.team import ok


def traces(session, users):
    for number, user in enumerate(users):
        said = {"input": f"Question {number}?", "output": f"Answer {number}."}
        yield event("trace-create", number, id=f"t{number}", sessionId=session, userId=user, **said)


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize("session", ["default", "shop"])
@pytest.mark.parametrize(
    "users", [(None, None, "u1"), ("u1", None, None), ("u1", "u2", None, "u2")]
)
def test_nobody_gains_an_answer_that_did_not_name_them(team, sender, users, session, together):
    events = list(traces(session, users))
    for some in [events] if together else [[each] for each in events]:
        sender.events(*some)
        for each in some:
            name = each["body"]["id"]
            voter = each["body"]["userId"] or f"visitor-{name}"
            sender.score(id=name, traceId=name, metadata={"userId": voter})
    answers = sender.answers()
    assert tuple(each["user_id"] for each in answers) == users
    assert len(team.listed()) == len(users)
    assert len({each["conversation_id"] for each in answers if each["user_id"] == "u2"}) <= 1
    ok(team.api.delete("/end-users/u1"), 204)
    assert len(sender.answers()) == len(team.listed()) == len(users) - 1


@pytest.mark.parametrize(("session", "chats"), [("default", 2), ("visit-81", 1)])
def test_a_placeholder_session_joins_no_strangers_chats(sender, session, chats):
    sender.events(*traces(session, (None, None)))
    assert len({each["conversation_id"] for each in sender.answers()}) == chats


def test_a_user_who_is_named_late_gets_their_answer_alone(sender):
    sender.events(*traces("shop", (None, None)))
    sender.events(event("trace-create", 9, id="t1", userId="u1"))
    assert [each["user_id"] for each in sender.answers()] == [None, "u1"]


def test_two_users_with_one_message_id_keep_their_answers(sender):
    for each in traces(None, ("u1", "u2")):
        each["body"]["metadata"] = {"message_id": "1"}
        sender.events(each)
    assert [(e["user_id"], e["answer"]) for e in sender.answers()] == [
        ("u1", "Answer 0."),
        ("u2", "Answer 1."),
    ]


def test_a_score_on_a_shared_session_goes_to_its_own_users_chat(team, sender):
    sender.events(*traces("shop", ("u1", "u2")))
    sender.score(traceId=None, sessionId="shop", metadata={"userId": "u2"})
    assert team.listed()[0]["chat_id"] == sender.answers()[1]["conversation_id"]


def test_an_answer_that_the_bot_recorded_itself_stays_in_its_chat(team, sender):
    team.record(TRACE, QUESTION, ANSWER, conversation_id="c1", user_id="u1", trace_id=TRACE)
    sender.spans(three_spans())
    (answer,) = sender.answers()
    assert (answer["conversation_id"], answer["model"]) == ("c1", "small-1")
