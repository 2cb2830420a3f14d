import pytest

from app.models.base import db
from app.models.feedback import Signal
from app.services.votes import queries as vote_queries
from tests.support.databases import counting_queries
from tests.support.team import ok


def titles(client, **query):
    return client.get("inbox", **query).texts(".row-title")


def test_tabs_count_what_the_filters_leave(team, reviewer):
    team.rated("negative", "a", question="Refund?")
    team.rated("positive", "b", question="Refund now?")
    team.rated("negative", "c", question="Shipping?", answer="Soon.")
    tabs = reviewer.get("inbox", search="refund").texts(".tabs a")
    assert tabs == ["Pending 1", "Auto-approved 1", "Reviewed 0", "Dismissed 0", "All 2"]


def test_each_filter_and_order(team, reviewer):
    first = team.rated(id="a", question="A", agent_id="billing", reason="Why")
    team.rated(id="b", question="B")
    team.vote("positive", "u2", "b")
    team.rated(id="c", question="C")
    with team.operating() as operator:
        vote = vote_queries.get(operator.project, first)
        db.session.add(
            Signal(
                project_id=vote.project_id,
                message_id=vote.message_id,
                user_id=vote.voter_id,
                kind="unsafe",
            )
        )
    me = reviewer.get("inbox").attribute("#bulk [name=assignee] option:last-child", "value")
    reviewer.post("inbox/selected/assign", selected=first, assignee=me)

    for only_a in ({"agent": "billing"}, {"reason": "yes"}, {"signal": "unsafe"}, {"assignee": me}):
        assert titles(reviewer, **only_a) == ["A"]
    for all_but_a in ({"agent": "-"}, {"reason": "no"}, {"assignee": "-"}):
        assert titles(reviewer, **all_but_a) == ["C", "B"]
    assert titles(reviewer, type="positive") == ["B"]
    assert titles(reviewer, sort="oldest") == ["A", "B", "C"]
    assert titles(reviewer, sort="most_voted") == ["B", "C", "A"]
    assert titles(reviewer, to="2001-01-01") == []


@pytest.mark.parametrize("query", [{"status": "x"}, {"type": "x"}, {"from": "May"}, {"sort": "x"}])
def test_a_bad_address_says_what_is_wrong(reviewer, query):
    page = reviewer.get("inbox", **query)
    assert (page.status_code, page.text_of(".card p").partition(":")[0]) == (400, *query)


def test_hits_are_marked_in_list_and_item(team, reviewer):
    team.rated(question="请问退款需要几天", answer="Filler. " * 40 + "The **Café** opens.")
    page = reviewer.get("inbox", search="退款 caf")
    assert page.texts(".row mark") == page.texts("#item mark") == ["退款", "Café"]


def test_a_preview_leaves_out_markdowns_marks(team, reviewer):
    team.rated(answer="## Returns\n**30 days**, see [help](https://example.com). `2**3**4`")
    assert reviewer.get("inbox").text_of(".row-text") == "Returns 30 days, see help. 2**3**4"


def test_auto_approved_negatives_have_a_view_until_they_are_answered(team, reviewer):
    team.switch(auto_approve_negative=True)
    team.rated("positive", "liked")
    feedback_id = team.rated(question="Needs work")
    assert titles(reviewer, status="needs_answer") == ["Needs work"]
    team.resolve(feedback_id, "Better.")
    assert titles(reviewer, status="needs_answer") == []


def test_the_item_shows_exactly_the_rated_pair_among_equal_timestamps(team, reviewer):
    for name, question in (("a", "First?"), ("b", "Second?"), ("c", "Second?")):
        team.record(
            name, question, f"Answer {name}.", conversation_id="c1", created_at="2026-05-05T10:00Z"
        )
    team.vote("negative", message="b")
    page = reviewer.get("inbox")
    assert (page.text_of("#rated .prose"), page.text_of(".rated .prose")) == (
        "Second?",
        "Answer b.",
    )
    assert page.texts("#answer-pane .later .prose") == ["Second?", "Answer c."]


def test_tool_calls_sources_reasoning_and_every_vote_are_shown(team, reviewer):
    call = {
        "id": "1",
        "type": "function",
        "function": {"name": "find_order", "arguments": '{"id": 7}'},
    }
    history = [
        {"role": "assistant", "content": None, "tool_calls": [call]},
        {"role": "tool", "content": "Shipped"},
    ]
    sources = ["A plain passage", {"title": "Policy", "url": "https://example.com/p"}, {"odd": 1}]
    team.rated(
        answer="<think>Guessing</think>Ten days.", history=history, sources=sources, reason="Slow"
    )
    team.vote("positive", "u2", reason="Fine")
    page = reviewer.get("inbox")
    assert page.text_of(".tool-call") == 'Calls find_order({"id": 7})'
    assert page.text_of(".turn.aside pre") == "Shipped"
    assert page.texts(".sources li") == ["A plain passage", "Policy", '{"odd": 1}']
    assert (page.text_of(".rated .prose"), page.texts(".vote .reason")) == (
        "Ten days.",
        ["Slow", "Fine"],
    )
    assert "Guessing" in page.text_of(".rated pre")
    assert "None" not in page.text_of("#item")


def test_the_reviewer_is_asked_to_make_a_leaning_question_stand_alone(team, reviewer):
    history = [{"role": "user", "content": "Tell me about the city bike."}]
    leaning = team.rated(id="a", question="How much is it?", history=history)
    whole = team.rated(
        id="b", question="How much does the city bike cost in Spain?", history=history
    )
    assert [reviewer.get("inbox", item=item).has("#stand-alone") for item in (leaning, whole)] == [
        True,
        False,
    ]


def test_a_viewer_is_offered_nothing_that_changes_anything(team):
    example_id = team.resolve(team.rated(id="a"), "New.")["golden_example_id"]
    team.rated()
    team.add_document("d", "Title", "Text")
    viewer = team.login("viewer")
    for path in (
        "inbox",
        "library",
        f"library/{example_id}",
        "knowledge",
        "knowledge/document?id=d",
        "settings/projects",
    ):
        page = viewer.get(path)
        assert page.status_code == 200
        assert not page.has(
            "main :is([hx-post], textarea, [name=selected], [href$='/new'], [href*='/write'])"
        )


def test_a_full_page_costs_no_more_queries_than_a_short_one(app, team, reviewer):
    def queries():
        with counting_queries(app) as statements:
            page = reviewer.get("inbox")
        return len(statements), len(page.texts(".row"))

    team.rated()
    few, _ = queries()
    batch = [{"id": f"n{n}", "question": "What is plan B?", "answer": "A"} for n in range(55)]
    ok(team.api.post("/messages/batch", json={"messages": batch}), 201)
    for message in batch:
        team.vote("negative", message["id"], message["id"])
    assert queries() == (few, 50)
