import random
from datetime import UTC, datetime, timedelta

import pytest

from app.database import todos
from app.jobs.word_indexes import index_answers
from app.models.todos import Task
from app.services.counts import indexing
from tests.support.team import ok
from tests.support.waiting import eventually


def listed(team, **query):
    return ok(team.api.get("/messages", query_string=query))


def names(team, **query):
    return [item["id"] for item in listed(team, **query)["items"]]


def test_an_answer_comes_back_with_all_that_was_recorded_and_its_votes(team):
    given = {
        "id": "a/b c",
        "question": "Hours?",
        "answer": "Nine to five.",
        "conversation_id": "c1",
        "user_id": "u1",
        "user_email": "u1@example.com",
        "device_id": None,
        "agent_id": "shop",
        "model": "small",
        "trace_id": "t1",
        "history": [{"role": "user", "content": "Hi"}],
        "sources": [{"title": "Hours"}],
        "golden_example_ids": ["g1"],
        "metadata": {"plan": "pro"},
        "created_at": "2026-01-02T03:04:05Z",
    }
    team.record(**given)
    team.vote("negative", message="a/b c")
    expected = given | {"positive": 0, "negative": 1, "marked": False, "inferred": False}
    assert ok(team.api.get("/messages/a/b c")) == expected
    page = {"items": [expected], "total": 1, "limit": 20, "offset": 0, "unindexed": 0}
    assert listed(team) == page


def test_only_the_projects_own_recorded_answers_are_listed(team, other_team):
    other_team.record("theirs", trace_id="t1", conversation_id="c1", user_id="u1")
    token = team.record("ours", "Hours?", "Nine.", user_id="u2")["user_token"]
    vote = {"message_id": "sent", "feedback_type": "negative", "question": "Q", "answer": "Refunds"}
    ok(team.client(token).post("/feedback", json=vote), 201)
    assert names(other_team, search="refunds") == ["theirs"]

    assert names(team) == ["ours"]
    for name in ("theirs", "sent", "unknown"):
        assert ok(team.api.get(f"/messages/{name}"), 404) == {"detail": "Message not found"}
    for query in ({"search": "refunds"}, {"search": "t1"}, {"trace_id": "t1"}, {"user_id": "u1"}):
        assert listed(team, **query)["total"] == 0
    team.record("sent")
    assert names(team, search="refunds") == ["sent"]


@pytest.mark.parametrize(
    "search", ["CAFE open", "caf", "退款", "🙂", "m1", "chat-7", "trace-7", "user-7"]
)
def test_search_finds_words_and_whole_ids(team, search):
    ids = {"conversation_id": "chat-7", "trace_id": "trace-7", "user_id": "user-7"}
    team.record("m1", "Is the café open? 🙂", "可以退款吗", **ids)
    team.record("m2")
    assert names(team, search=search) == ["m1"]


def test_search_follows_an_answer_whose_text_is_replaced(team):
    team.record(answer="Fourteen days.")
    assert names(team, search="fourteen") == ["m1"]
    ok(team.api.post("/messages", json={"id": "m1", "question": "Q", "answer": "Thirty days."}))
    assert (names(team, search="fourteen"), names(team, search="thirty")) == ([], ["m1"])


def test_a_search_says_how_many_answers_the_worker_has_yet_to_index(app, team, monkeypatch):
    monkeypatch.setattr(indexing, "BATCH", 2)
    batch = [{"id": f"m{n}", "question": "Refund?", "answer": "Yes."} for n in range(61)]
    ok(team.api.post("/messages/batch", json={"messages": batch}), 201)
    assert listed(team, search="refund").items() >= {"total": 0, "unindexed": 61}.items()
    with app.app_context():
        index_answers()
    assert listed(team, search="refund").items() >= {"total": 61, "unindexed": 0}.items()


def test_the_worker_indexes_new_answers_by_itself(app, team, worker):
    team.record()

    def all_indexed():
        with app.app_context():
            return not todos.projects_with(Task.INDEX_ANSWER)

    eventually(all_indexed)
    assert names(team, search="refunds") == ["m1"]


def test_answers_are_found_by_the_example_that_they_used(team):
    example = team.add_example()["id"]
    team.record("used", golden_example_ids=[example])
    team.record("other")
    assert names(team, golden_example_id=example) == ["used"]


@pytest.mark.parametrize("query", ["rated=perhaps", "start_date=soon", "timezone=Mars", "limit=0"])
def test_a_bad_filter_is_refused_by_name(team, query):
    response = team.api.get(f"/messages?{query}")
    assert response.status_code in (400, 422)
    assert query.partition("=")[0] in response.json["detail"]


@pytest.mark.parametrize("many_hits", [5000, 3])
def test_any_mix_of_filters_gives_the_same_page_as_checking_each_answer(
    team, other_team, monkeypatch, many_hits
):
    monkeypatch.setattr("app.retrieval.word_search.MANY_HITS", many_hits)
    chance, start = random.Random(1), datetime(2026, 3, 1, tzinfo=UTC)
    rows = [
        {
            "id": f"m{n}",
            "question": chance.choice(["Refund?", "Parcel?"]),
            "answer": "Soon.",
            "agent_id": chance.choice(["shop", "help", None]),
            "conversation_id": f"c{n % 9}",
            "user_id": f"u{n % 3}",
            "created_at": (start + timedelta(hours=5 * chance.randrange(40))).isoformat(),
        }
        for n in range(150)
    ]
    for part in (rows[:70], rows[70:]):
        for each in (team, other_team):
            ok(each.api.post("/messages/batch", json={"messages": part}), 201)
    for row in rows[::11]:
        row["agent_id"] = "help"
        ok(team.api.post("/messages", json=row))
    for row in rows[::7]:
        row["rated"] = team.vote("negative", row["user_id"], row["id"])
    ok(team.api.delete("/end-users/u2"), 204)
    rows = sorted((r for r in rows if r["user_id"] != "u2"), key=lambda r: r["created_at"])[::-1]
    filters = {
        ("search", "parc"): lambda row: row["question"] == "Parcel?",
        ("agent_id", "help"): lambda row: row["agent_id"] == "help",
        ("agent_id", "-"): lambda row: row["agent_id"] is None,
        ("conversation_id", "c1"): lambda row: row["conversation_id"] == "c1",
        ("user_id", "u0"): lambda row: row["user_id"] == "u0",
        ("rated", "true"): lambda row: "rated" in row,
        ("rated", "false"): lambda row: "rated" not in row,
        ("start_date", "2026-03-03"): lambda row: row["created_at"] >= "2026-03-03",
        ("end_date", "2026-03-06"): lambda row: row["created_at"] < "2026-03-07",
    }
    for _ in range(60):
        query = dict(chance.sample(list(filters), chance.randrange(4)))
        wanted = [row["id"] for row in rows if all(filters[f](row) for f in query.items())]
        offset = chance.choice([0, 0, 4, 30])
        page = listed(team, **query, limit=6, offset=offset)
        assert page["total"] == len(wanted), query
        assert [item["id"] for item in page["items"]] == wanted[offset : offset + 6], query
