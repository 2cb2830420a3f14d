import threading
from concurrent.futures import ThreadPoolExecutor

from tests.support.scripted_model import Refuse, Say
from tests.support.team import ok
from tests.support.waiting import eventually


def generate(team, feedback_id):
    return team.client(team.key).post(f"/feedback/admin/{feedback_id}/generate-response")


def test_it_waits_for_the_suggestion(team, model, worker):
    team.add_document("refunds", "Refund policy", "30 days.", url="https://example.com/refunds")
    model.plays(Say(calls=[("search_knowledge_base", {"query": "refund"})]), Say("30 days."))
    reply = ok(generate(team, team.rated()))
    assert reply.pop("generation_time_ms") > 0
    source = {
        "kind": "article",
        "id": "refunds",
        "title": "Refund policy",
        "url": "https://example.com/refunds",
    }
    assert reply == {
        "generated_response": "30 days.",
        "tool_calls_made": 1,
        "success": True,
        "error": None,
        "sources": [source],
    }


def test_a_failure_is_the_contracts_500(team, model, worker):
    model.plays(Refuse(401))
    reply = ok(generate(team, team.rated()), 500)
    assert (reply["success"], reply["detail"]) == (
        False,
        f"Failed to generate response: {reply['error']}",
    )


def test_the_deadline_includes_waiting_for_a_worker(team, model, configure):
    configure(llm_timeout=0.2)
    detail = ok(generate(team, team.rated()), 500)["detail"]
    assert detail == "Failed to generate response: Timeout after 0.2 seconds"


def test_no_model_is_503_naming_the_setting(team):
    assert "GOLDLOOP_LLM_MODEL" in ok(generate(team, team.rated()), 503)["detail"]
    ok(generate(team, "unknown"), 404)


def test_the_sixth_at_once_is_429_while_votes_and_pages_go_on(team, other_team, model, worker):
    gate, feedback_id = threading.Event(), team.rated()
    model.plays(Say("Slow answer.", gate=gate))
    with ThreadPoolExecutor(5) as pool:
        replies = [pool.submit(generate, team, feedback_id) for _ in range(5)]
        try:
            eventually(lambda: len(model.requests) == 5)
            refused = generate(other_team, other_team.rated())
            team.vote("negative", "u2")
            assert team.login("viewer").get("inbox").status_code == 200
        finally:
            gate.set()
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "5")
    assert [ok(reply.result())["generated_response"] for reply in replies] == ["Slow answer."] * 5
