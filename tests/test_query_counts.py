"""The hot paths' statements are counted, at two sizes, so that none creeps in or repeats by row."""

import pytest

from tests.support.databases import counting_queries

HTMX_ITEM = {"HX-Request": "true", "HX-Target": "item"}


def statements_for(app, send):
    with counting_queries(app) as statements:
        assert send().status_code in (200, 201)
    return len(statements)


@pytest.mark.parametrize("size", [2, 12])
def test_each_hot_path_runs_a_fixed_number_of_statements(app, team, size):
    reviewer, inbox = team.login("reviewer"), f"/p/{team.path}/inbox"
    for number in range(size):
        team.rated("positive", f"liked-{number}", user_id="u1", agent_id=f"agent-{number}")
        newest = team.rated(
            id=f"m{number}", question=f"What is plan {number}?", reason="Wrong", user_id="u1"
        )
    team.record("by-key", "What does shipping cost?", user_id="u1")
    user = team.client(team.record("by-token", "When do you open?", user_id="u1")["user_token"])
    liked = {"feedback_type": "positive"}
    decision = {"seen_status": "pending", "seen_type": "negative", "answer": "Better."}

    counts = {
        name: statements_for(app, send)
        for name, send in {
            "vote by key": lambda: team.voter().post(
                "/feedback", json=liked | {"message_id": "by-key"}
            ),
            "vote by token": lambda: user.post(
                "/feedback", json=liked | {"message_id": "by-token"}
            ),
            "list route": lambda: team.api.get("/feedback/admin/list"),
            "search route": lambda: team.api.get("/feedback/admin/list?search=refund&limit=4"),
            "stats route": lambda: team.api.get("/feedback/admin/stats"),
            "inbox": lambda: reviewer.get("inbox"),
            "item": lambda: reviewer.http.get(f"{inbox}?item={newest}", headers=HTMX_ITEM),
            "decision": lambda: reviewer.post(f"inbox/{newest}/approve", **decision),
            "stats page": lambda: reviewer.get("stats"),
            "answers route": lambda: team.api.get("/messages?limit=4"),
            "answers page": lambda: reviewer.get("answers"),
        }.items()
    }

    assert counts == {
        "vote by key": 9,
        "vote by token": 11,
        "list route": 4,
        "search route": 6,
        "stats route": 11,
        "inbox": 35,
        "item": 20,
        "decision": 76,
        "stats page": 70,
        "answers route": 5,
        "answers page": 16,
    }
