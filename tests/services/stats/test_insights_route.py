import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from app.jobs import word_indexes
from app.models.base import utc_now
from app.services.counts import indexing
from app.services.privacy import retention
from tests.support.matching import LOCK, group
from tests.support.team import QUESTION, ok
from tests.support.waiting import eventually

RETURNS = {"id": "returns", "title": "Returns"}


def insights(team, **query):
    return ok(team.api.get("/insights", query_string=query))


def three(counted):
    return counted["answers"], counted["positive"], counted["negative"]


def by_source(team, **query):
    return {source["id"]: three(source) for source in insights(team, **query)["sources"]}


@pytest.fixture
def import_votes(team, goldloop, tmp_path):
    def run(rows):
        path = tmp_path / "votes.jsonl"
        path.write_text("\n".join(map(json.dumps, rows)))
        goldloop("import", "feedback", str(path), "--project", team.path)

    return run


def row(name, at, kind="negative", **more):
    text = {"question": f"Question {name}?", "answer": "An answer."}
    return {"message_id": name, "feedback_type": kind, "created_at": at, **text, **more}


def test_a_source_is_known_by_its_id_else_its_address_else_its_title(team, other_team):
    team.add_document("returns", "Returns policy", "14 days.", url="https://example.com/returns")
    team.add_document("care", "Care", "Wash cold.", url="https://example.com/care")
    other_team.add_document("sizes", "Sizes", "Not this project's.")
    other_team.rated(sources=[RETURNS])
    care = {"url": "https://example.com/care", "title": "Washing"}
    team.rated(id="a", sources=[{"id": "returns"}, {"id": "returns", "text": "again"}, care])
    team.vote("negative", "u2", "a")
    team.rated(id="b", sources=[{"id": "returns"}, "a bare text", {"id": ["odd"], "title": " "}])
    team.rated("positive", "c", sources=[{"title": "Sizes"}])
    team.record("d", sources=[{"id": 0}])
    found = insights(team)
    assert three(found) == (4, 1, 3)
    assert [(s["id"], s["title"], s["document_id"], *three(s)) for s in found["sources"]] == [
        ("returns", "Returns policy", "returns", 2, 0, 3),
        ("https://example.com/care", "Washing", "care", 1, 0, 2),
        ("0", None, None, 1, 0, 0),
        ("Sizes", "Sizes", None, 1, 1, 0),
    ]
    assert list(by_source(team, limit=1)) == ["returns"]


def test_answers_that_used_an_example_are_counted_apart_and_marks_nowhere(team, reviewer):
    used = [team.add_example()["id"]]
    team.rated("positive", "a", golden_example_ids=used)
    team.record("b", golden_example_ids=used, sources=[RETURNS])
    team.rated(id="c")
    assert reviewer.post("answers/mark?item=b").status_code == 200
    found = insights(team)
    assert (three(found), found["rated"], three(found["golden"])) == ((3, 1, 1), 2, (2, 1, 0))
    assert by_source(team) == {"returns": (1, 0, 0)}


def test_topics_are_ranked_for_the_agent(team):
    team.rated("positive", "a", agent_id="shop")
    team.rated(id="b", question=LOCK, agent_id="bank")
    group(team)
    found = [(each["title"], *three(each), each["trend"]) for each in insights(team)["topics"]]
    assert found == [(LOCK, 1, 0, 1, "steady"), (QUESTION, 1, 1, 0, "steady")]
    assert [each["title"] for each in insights(team, agent_id="shop")["topics"]] == [QUESTION]


def test_the_counts_follow_edits_erasure_and_retention(team):
    old = (utc_now() - timedelta(days=40)).isoformat()
    team.rated(id="old", sources=[RETURNS], created_at=old)
    team.rated(id="a", sources=[RETURNS])
    team.record("private", sources=[{"title": "Invoice of u9"}, RETURNS], user_id="u9")
    team.vote("negative", "u9", "private")
    team.vote("negative", "u9", "a")
    assert by_source(team) == {"returns": (3, 0, 4), "Invoice of u9": (1, 0, 1)}
    team.vote("positive", message="a")
    assert by_source(team)["returns"] == (3, 1, 3)
    assert team.api.delete("/end-users/u9").status_code < 300
    assert by_source(team) == {"returns": (2, 1, 1)}
    with team.operating() as operator:
        operator.project.retention_days = 30
        while retention.expire_some(operator.project):
            pass
    assert by_source(team) == {"returns": (1, 1, 0)}
    again = ok(team.api.get("/messages/a")) | {"sources": [{"id": "care"}], "agent_id": "shop"}
    ok(team.api.post("/messages", json=again))
    assert (by_source(team), by_source(team, agent_id="-")) == ({"care": (1, 1, 0)}, {})
    team.withdraw(message="a")
    assert (by_source(team), insights(team)["rated"]) == ({"care": (1, 0, 0)}, 0)


def test_any_period_and_agent_equals_a_recount(team, import_votes):
    chance, now = Random(1), utc_now()

    def moment():
        return now + timedelta(days=3 - 300 * chance.random() ** 2)

    rows = [
        row(f"m{n}", min(moment(), now).isoformat(), chance.choice(["positive", "negative"]))
        | {
            "agent_id": chance.choice("xy"),
            "sources": [{"id": s} for s in chance.sample("abcd", 2)],
        }
        for n in range(600)
    ]
    import_votes(rows)

    def recount(since, until, agent):
        counts = Counter()
        for each in rows:
            at = datetime.fromisoformat(each["created_at"])
            if since <= at < until and agent in (None, each["agent_id"]):
                for name in ("all", *(source["id"] for source in each["sources"])):
                    counts.update([(name, "answers"), (name, each["feedback_type"])])
        fields = "answers", "positive", "negative"
        return {name: tuple(counts[name, field] for field in fields) for name, _ in counts}

    for _ in range(40):
        (since, last), agent = sorted((moment(), moment())), chance.choice([None, "x"])
        found = insights(
            team, start_date=since.isoformat(), end_date=last.isoformat(), agent_id=agent
        )
        expected = recount(since, last, agent)
        assert three(found) == expected.pop("all", (0, 0, 0))
        assert {source["id"]: three(source) for source in found["sources"]} == expected
        earlier = recount(since - (last - since), since, agent)
        assert three(found["previous"]) == earlier.get("all", (0, 0, 0))


def test_the_period_before_is_as_many_days_when_the_clocks_change(team, import_votes):
    moments = "03-27T22:30", "03-27T23:30", "03-28T23:30"
    import_votes([row(at, f"2026-{at}Z") for at in moments])
    found = insights(team, start_date="2026-03-29", end_date="2026-03-29", timezone="Europe/Paris")
    assert (three(found), three(found["previous"])) == ((1, 0, 1), (1, 0, 1))
    assert three(insights(team)["previous"]) == (0, 0, 0)
    assert three(insights(team, start_date="1900-01-01", end_date="2998-01-01")) == (3, 0, 3)
    backwards = team.api.get("/insights?start_date=2026-02-02&end_date=2026-02-01")
    assert "ends before it starts" in backwards.json["detail"]


def test_a_past_backlog_includes_what_has_been_decided_since(team, import_votes):
    import_votes(
        [
            row(name, datetime(2026, 5, day, tzinfo=UTC).isoformat())
            for name, day in (("a", 1), ("b", 2), ("c", 9))
        ]
    )
    for vote in team.listed()[:2]:
        ok(team.decide("dismiss", vote["id"]))
    assert (insights(team, end_date="2026-05-05")["backlog"], insights(team)["backlog"]) == (2, 1)


def test_a_large_import_is_left_to_the_worker_and_says_so(team, monkeypatch, request):
    monkeypatch.setattr(word_indexes, "_BATCHES_BEFORE_A_REPORT", 1)
    many = [{"id": f"m{n}", "question": "Q", "answer": "A"} for n in range(indexing.BATCH + 1)]
    ok(team.api.post("/messages/batch", json={"messages": many}), 201)
    assert insights(team)["uncounted"] == len(many)
    monkeypatch.setattr(word_indexes, "_BATCHES_BEFORE_A_REPORT", 0)
    request.getfixturevalue("worker")
    eventually(lambda: insights(team)["uncounted"] == 0)
    assert insights(team)["answers"] == len(many)
