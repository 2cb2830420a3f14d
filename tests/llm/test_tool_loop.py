import pytest

from tests.support.scripted_model import Refuse, Say
from tests.support.team import ok

SEARCH = ("search_knowledge_base", {"query": "refund time"})
POLICY = "# Refunds\n\nA refund reaches your card within 30 days."


def test_the_model_searches_and_its_sources_are_kept(team, model, suggest):
    team.add_document("refunds", "Refund policy", POLICY)
    model.plays(Say(calls=[SEARCH], finish="tool_calls"), Say("<think>hm</think>Within 30 days."))
    suggestion = suggest()
    assert (suggestion.text, suggestion.tool_calls, suggestion.tokens) == (
        "Within 30 days.",
        1,
        240,
    )
    assert suggestion.steps == ["Searched the knowledge base for “refund time”: 1 found"]
    assert "within 30 days" in model.tool_results()[0]["results"][0]["text"]
    (source,) = suggestion.sources
    assert POLICY[source["start"] : source["end"]].endswith(
        "A refund reaches your card within 30 days."
    )


@pytest.mark.parametrize(
    ("call", "ids"),
    [
        (("search_incidents", {}), ["INC-2", "INC-1"]),
        (("search_incidents", {"application": "CHECKOUT", "query": None}), ["INC-1"]),
        (("search_incidents", {"query": "declined", "application": "checkout"}), ["INC-1"]),
        (("get_incident", {"id": "INC-2"}), ["INC-2"]),
        (("get_incident", {"id": "refunds"}), []),
        (SEARCH, ["refunds"]),
    ],
)
def test_incidents_are_found_by_text_application_recency_and_id(team, model, suggest, call, ids):
    team.add_document("refunds", "Refund policy", POLICY)
    for name, application, day in (("INC-1", "checkout", 1), ("INC-2", "search", 2)):
        fields = {
            "kind": "incident",
            "application": application,
            "created_at": f"2026-05-0{day}T00:00Z",
        }
        team.add_document(name, "Outage", "Cards were declined.", **fields)
    model.plays(Say(calls=[call]), Say("Done."))
    suggest()
    assert [result["id"] for result in model.tool_results()[0]["results"]] == ids


def test_tools_see_this_projects_human_approved_examples_only(team, other_team, model, suggest):
    other_team.add_document("refunds", "Refund policy", POLICY)
    other_team.add_example("Is shipping free?", "Another project.")
    team.rated("positive", "liked", question="Is shipping free?", answer="Another user's chat.")
    team.add_example("Is shipping free?", "Retired.", state="retired")
    team.add_example("Is shipping free?", "Over 50 euros.")
    model.plays(
        Say(calls=[SEARCH, ("search_golden_examples", {"query": "Is shipping free?"})]),
        Say("Done."),
    )
    suggest()
    documents, examples = model.tool_results()
    assert (documents["results"], [e["answer"] for e in examples["results"]]) == (
        [],
        ["Over 50 euros."],
    )


def test_reasoning_is_replayed_with_its_tool_call(model, suggest):
    model.plays(Say("Looking.", calls=[SEARCH], reasoning="I should check."), Say("Done."))
    assert suggest().text == "Done."
    replayed = model.requests[1]["messages"][2]
    assert (replayed["reasoning_content"], replayed["content"]) == ("I should check.", "Looking.")
    assert replayed["tool_calls"][0]["id"] == model.requests[1]["messages"][3]["tool_call_id"]


def test_calls_run_whatever_the_finish_reason_and_bad_ones_go_back_as_errors(model, suggest):
    bad = [
        ("search_knowledge_base", '{"query": "unclosed'),
        ("search_knowledge_base", {}),
        ("delete", {}),
    ]
    model.plays(Say(calls=[SEARCH, *bad], finish="stop"), Say("Done."))
    assert suggest().tool_calls == 1
    good, broken, incomplete, unknown = model.tool_results()
    assert good == {"results": []}
    assert "JSON" in broken["error"]
    assert incomplete["error"].startswith("query")
    assert "no such tool" in unknown["error"]


def test_the_last_round_keeps_the_tools_and_forbids_them(model, suggest):
    def endless(request):
        if "tools" not in request:
            return Refuse(400, "History needs definitions")
        return Say("At last.") if request.get("tool_choice") == "none" else Say(calls=[SEARCH])

    model.plays(endless)
    suggestion = suggest()
    assert (suggestion.text, suggestion.tool_calls, len(model.requests)) == ("At last.", 5, 6)


def test_a_model_that_refuses_tools_gets_the_sources_in_its_prompt(team, model, suggest):
    team.add_document("refunds", "Refund policy", POLICY)
    model.plays(
        lambda request: (
            Refuse(400, "does not support tools") if "tools" in request else Say("30 days.")
        )
    )
    suggestion = suggest()
    assert "reaches your card" in model.prompt(1)
    assert (suggestion.text, [source["id"] for source in suggestion.sources]) == (
        "30 days.",
        ["refunds"],
    )


def test_no_temperature_is_sent_unless_it_is_set(team, model, suggest, configure):
    feedback_id = team.rated()
    suggest(feedback_id)
    configure(llm_temperature=0.2)
    suggest(feedback_id)
    assert [request.get("temperature") for request in model.requests] == [None, 0.2]


def test_a_suggestion_changes_no_feedback(team, suggest):
    feedback_id = team.rated()
    before = team.detail(feedback_id)
    suggest(feedback_id)
    assert (team.detail(feedback_id), ok(team.api.get("/golden-examples"))["total"]) == (before, 0)
