from datetime import datetime

import pytest

from app.services.votes import queries as vote_queries
from tests.support.team import ANSWER, QUESTION, ok


def found(team, **query):
    return [item["message_id"] for item in team.listed(**query)]


def test_an_item_has_the_contracts_fields(team):
    team.record(conversation_id="c1")
    vote = team.vote("negative", reason="Wrong")
    expected = vote | {
        "user_email": None,
        "reviewer_email": None,
        "original_query": QUESTION,
        "original_response": ANSWER,
        "chat_id": "c1",
        "has_golden_example": False,
        "golden_example_id": None,
        "golden_response": None,
    }
    page = ok(team.api.get("/feedback/admin/list"))
    assert (page["total"], page["limit"], page["offset"]) == (1, 20, 0)
    assert expected.items() <= page["items"][0].items()
    assert team.detail(vote["id"]) == page["items"][0]


def test_filters_combine_and_the_newest_comes_first(team):
    team.rated("negative", "a", agent_id="billing", trace_id="t1")
    team.rated("positive", "b", agent_id="billing")
    team.rated("negative", "c")
    assert found(team) == ["c", "b", "a"]
    assert found(team, status="pending", type="negative") == ["c", "a"]
    assert found(team, status="pending", agent_id="billing") == found(team, trace_id="t1") == ["a"]
    page = ok(team.api.get("/feedback/admin/list?limit=1&offset=1"))
    assert ([item["message_id"] for item in page["items"]], page["total"]) == (["b"], 3)


def test_days_are_inclusive_in_the_zone_that_is_asked_for(team):
    times = {"a": "2026-05-04T15:30Z", "b": "2026-05-05T14:59:59.9Z", "c": "2026-05-05T15:00Z"}
    for name, moment in times.items():
        feedback_id = team.rated(id=name)
        with team.operating() as operator:
            vote_queries.get(operator.project, feedback_id).created_at = datetime.fromisoformat(
                moment
            )
    day = {"start_date": "2026-05-05", "end_date": "2026-05-05"}
    assert found(team, **day) == ["c", "b"]
    assert found(team, **day, timezone="Asia/Tokyo") == ["b", "a"]
    assert found(team, start_date=times["b"], end_date=times["b"]) == ["b"]


@pytest.mark.parametrize(
    "query",
    [
        "limit=0",
        "limit=101",
        "offset=-1",
        f"offset={2**64}",
        "status=open",
        "type=up",
        "start_date=May",
        "end_date=9999-12-31",
        "timezone=../etc",
    ],
)
def test_a_bad_parameter_is_named(team, query):
    refusal = ok(team.api.get(f"/feedback/admin/list?{query}"), 400)
    assert refusal["detail"].startswith(query.partition("=")[0])


@pytest.mark.parametrize(
    ("stored", "search", "hit"),
    [
        ("请问退款需要几天", "退款", True),
        ("请问退款需要几天", "天", True),
        ("请问退款需要几天", "问退款需要几", True),
        ("请问退款需要几天", "款退", False),
        ("iPhone15退款", "iphone 退款", True),
        ("Café open?", "cafe", True),
        ("Cafe open?", "CAFÉ", True),
        ("ＡＢＣ Straße", "abc strasse", True),
        ("Is it 100% free?", "100%", True),
        ("Is it free?", "%", False),
        ('He said "hi"', '"', True),
        ("Plan a-b", "a-b", True),
        ("Do NOT ship", "NOT", True),
        ("Great 👍", "👍", True),
        ("Tuberculosis tests", "tuberc", True),
        ("Tuberculosis tests", "berculosis", False),
        ("Tuberculosis tests", "tests malaria", False),
        ("Fine", "' OR 1=1 -- * ( \\ :* &", False),
        ("שלום עולם", "עולם", True),
    ],
)
def test_search_matches_the_start_of_each_word(team, stored, search, hit):
    team.rated(question=stored, answer="Yes.")
    assert found(team, search=search) == (["m1"] if hit else [])


def test_search_words_may_be_spread_over_question_answer_and_reason(team):
    team.rated(question="Shipping?", answer="Tomorrow.", reason="Late")
    assert found(team, search="late ship tomorrow") == ["m1"]


def test_a_very_long_text_without_spaces_is_stored_and_found(team):
    noise = "".join(chr(0x4E00 + n * n % 19_997 // 2 + n // 9973) for n in range(200_000))
    team.rated(question="退款" + noise[2:], answer=noise[::-1], reason="Garbled")
    assert found(team, search="退款 garbled") == ["m1"]


def test_nul_and_lone_surrogates_are_cleaned_on_entry(team):
    team.record(
        question="Fee: 12\x00 euros, paid monthly",
        answer="nice \ud83d",
        metadata={"nice \ud83d": "\x00"},
    )
    team.vote("negative", reason="nice \ud83d")
    (item,) = team.listed(search="monthly\x00")
    assert item["original_query"] == "Fee: 12 euros, paid monthly"
    assert item["original_response"] == item["reason"] == "nice \ufffd"
    assert "nice \ufffd" in team.login("viewer").get("inbox").texts(".facts dt")
    ok(team.api.get("/feedback/admin/a%00b"), 404)


def test_stats_count_types_statuses_and_examples(team):
    team.rated("positive", "a")
    team.vote("positive", "u2", "a")
    team.resolve(team.rated("negative", "b"), "New.")
    ok(team.decide("dismiss", team.rated("negative", "c")))
    team.rated("negative", "d")
    team.add_example()
    assert team.stats() == {
        "total_feedback": 5,
        "positive_count": 2,
        "negative_count": 3,
        "pending_count": 1,
        "auto_approved_count": 2,
        "reviewed_count": 1,
        "dismissed_count": 1,
        "golden_examples_count": 2,
    }
