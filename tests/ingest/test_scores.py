import json

import pytest

from app.jobs.traces import finish_waiting_traces
from tests.support.contracts import guest
from tests.support.sending import ROOT, TRACE, event, three_spans, thumb
from tests.support.team import ok

SHOP = "https://shop.example.com"


def finish(app):
    with app.app_context():
        finish_waiting_traces()


@pytest.mark.parametrize("user", ["u1", None])
def test_a_score_is_changed_deleted_and_given_again(sender, user):
    sender.spans(three_spans(user=user))
    sender.score(1)
    assert sender.team.listed()[0]["status"] == "auto_approved"
    sender.score("0", comment="It is 30 days")
    assert sender.votes() == [("negative", user, "It is 30 days")]
    for _ in range(2):
        ok(sender.http.delete("/api/public/scores/s1"), 204)
        assert sender.votes() == []
    sender.score(True)
    assert sender.votes() == [("positive", user, None)]


def test_a_late_copy_of_a_deleted_score_does_not_vote(sender):
    sender.spans(three_spans())
    sender.events(copy := event("score-create", 1, **thumb()))
    ok(sender.http.delete("/api/public/scores/s1"), 204)
    sender.events(copy)
    assert sender.votes() == []


def test_a_users_later_score_replaces_their_vote_and_only_it_withdraws_it(sender):
    sender.spans(three_spans())
    sender.score(1)
    sender.score(0, id="s2")
    ok(sender.http.delete("/api/public/scores/s1"), 204)
    assert sender.votes() == [("negative", "u1", None)]
    ok(sender.http.delete("/api/public/scores/s2"), 204)
    assert sender.votes() == []


def test_a_repeat_leaves_a_reviewed_vote_and_a_deleted_one_stays_gone(team, sender):
    root, *others = three_spans()
    sender.spans([root])
    sender.score()
    team.resolve(vote := team.listed()[0]["id"], "30 days.")
    sender.score()
    sender.spans(others[:1])
    assert team.status(vote) == "reviewed"
    ok(team.api.delete(f"/feedback/admin/{vote}"))
    sender.spans(others)
    assert sender.votes() == []


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"source": "EVAL"}, "A model or a program"),
        ({"value": 3}, "neither"),
        ({"value": 0.5}, "neither"),
        ({"name": "toxicity"}, "does not count"),
        ({"metadata": {"userId": "stranger"}}, "not the one whose chat"),
    ],
)
def test_what_is_no_users_thumb_makes_no_vote(sender, reviewer, fields, reason):
    sender.spans(three_spans())
    sender.score(**fields)
    assert sender.votes() == []
    assert reason in reviewer.get("connect").text_of("#scores")


def test_a_name_that_is_switched_on_counts_its_recent_scores(app, sender, admin):
    sender.spans(three_spans())
    sender.score(name="Was Helpful")
    assert "was-helpful" in admin.get("connect").texts("#score-names label")
    admin.post("connect/score-names", name="was-helpful", is_thumb="y")
    finish(app)
    assert sender.votes() == [("negative", "u1", None)]
    admin.post("connect/score-names", name="user-feedback")
    sender.score(1, id="s2", name="USER_FEEDBACK")
    assert sender.votes() == [("negative", "u1", None)]


def test_a_score_finds_an_answer_that_is_recorded_by_the_plain_route(app, team, sender):
    sender.score()
    team.record(trace_id=TRACE)
    finish(app)
    assert team.listed()[0]["message_id"] == "m1"


def test_a_score_on_a_session_is_a_vote_on_the_whole_chat(team, sender):
    sender.spans(three_spans())
    sender.score(traceId=None, sessionId="chat-of-u1")
    (vote,) = team.listed()
    assert (vote["message_id"], vote["chat_id"], vote["user_id"]) == (
        None,
        "chat-of-u1",
        "u1",
    )


def test_phoenix_annotations_count_only_from_people(team, sender):
    def annotate(kind, label, identifier):
        note = {"name": "thumbs", "annotator_kind": kind, "span_id": ROOT, "identifier": identifier}
        data = [note | {"result": {"label": label}}]
        return ok(team.api.post("/v1/span_annotations?sync=true", json={"data": data}))

    assert annotate("HUMAN", "up", "ann")["data"][0]["id"]
    sender.spans(three_spans(user=None))
    annotate("HUMAN", "down", "ann")
    annotate("LLM", "up", "ann")
    annotate("CODE", "up", "judge")
    assert sender.votes() == [("negative", "ann", None)]


def test_the_public_key_alone_sends_anonymous_scores_from_an_allowed_origin(team, sender):
    with team.operating() as operator:
        operator.project.allowed_origins = [SHOP]
    sender.spans(three_spans())
    sender.score(1, comment="Mine")

    def send(origin, *batch):
        return team.client(team.path, origin=origin).post(
            "/api/public/ingestion", json={"batch": batch}
        )

    forged = thumb(0, metadata={"userId": "u1"})
    assert send("https://elsewhere.example", event("score-create", 1, **forged)).status_code == 401
    reply = send(
        SHOP,
        event("score-create", 1, **forged),
        event("trace-create", 2, id=TRACE, output="Forged"),
    )
    assert (len(reply.json["errors"]), reply.headers["Access-Control-Allow-Origin"]) == (1, "*")
    send(SHOP, event("score-create", 3, **thumb(0, id="again", comment="Theirs")))
    exported = map(json.loads, team.api.get("/exports/feedback-jsonl").text.splitlines())
    votes = {(v["reason"], v["user_id"], v["anonymous"], v["status"]) for v in exported}
    assert votes == {("Mine", "u1", False, "auto_approved"), ("Theirs", None, True, "pending")}
    browser = team.client(team.path, origin=SHOP)
    assert browser.delete("/api/public/scores/s1").status_code == 401
    asked = browser.options("/api/public/ingestion").headers["Access-Control-Allow-Headers"]
    assert "X-Langfuse-Sdk-Variant" in asked


def test_a_made_up_basic_pair_lifts_no_visitors_rate_limit(team, configure):
    configure(rate_limit_guest=1)
    with team.operating() as operator:
        operator.project.allowed_origins = [SHOP]
    team.record()
    visitor = guest(team, "visitor", x_project=team.path, origin=SHOP)
    body, auth = {"message_id": "m1", "feedback_type": "positive"}, (team.path, "glk_made-up")
    statuses = [visitor.post("/feedback", json=body, auth=auth).status_code for _ in range(3)]
    assert (statuses[0], statuses[-1]) == (201, 429)


@pytest.mark.parametrize("together", [False, True])
def test_of_one_score_with_one_time_the_later_arrival_wins(sender, together):
    sender.spans(three_spans())
    scores = [event("score-create", 1, **thumb(value)) for value in (1, 0)]
    for some in [scores] if together else [[each] for each in scores]:
        sender.events(*some)
    assert sender.votes() == [("negative", "u1", None)]


@pytest.mark.parametrize("first", ["together", "apart", "the same id", "the widget"])
@pytest.mark.parametrize(("value", "reason"), [(0, "Too slow"), (1, None)])
def test_the_same_thumb_with_no_comment_keeps_the_comment(team, sender, first, value, reason):
    sender.spans(three_spans())
    name = "s2" if first == "the same id" else "s1"
    scores = [
        event("score-create", 1, **thumb(0, id=name, name="thumbs", comment="Too slow")),
        event("score-create", 2, **thumb(value, id="s2")),
    ]
    if first == "the widget":
        team.vote("negative", message=TRACE, reason=scores.pop(0)["body"]["comment"])
    for some in [scores] if first == "together" else [[each] for each in scores]:
        sender.events(*some)
    assert [vote[2] for vote in sender.votes()] == [reason]
