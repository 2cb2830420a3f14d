import pytest

from tests.support.team import ANSWER, ok


def patch(team, example, status=200, **changes):
    return ok(team.api.patch(f"/golden-examples/{example['id']}", json=changes), status)


def test_an_example_is_written_read_and_deleted(team):
    example = team.add_example("Refunds?", "30 days.", phrasings=["Money back?", " ", "REFUNDS?"])
    expected = {
        "phrasings": ["Money back?"],
        "approval": "human",
        "state": "active",
        "agent_id": None,
    }
    assert expected.items() <= example.items()
    path = f"/golden-examples/{example['id']}"
    assert ok(team.api.get(path)) == example
    ok(team.api.delete(path), 204)
    ok(team.api.get(path), 404)


def test_a_patch_changes_only_what_it_names(team):
    example = team.add_example(agent_id="billing", phrasings=["Money back?"])
    changed = patch(team, example, time_sensitive=True)
    assert (changed["agent_id"], changed["phrasings"], changed["version"]) == (
        "billing",
        ["Money back?"],
        2,
    )
    assert patch(team, example, time_sensitive=True)["version"] == 2
    assert patch(team, example, agent_id=None, phrasings=[])["agent_id"] is None


def test_editing_an_auto_example_approves_it_and_votes_no_longer_remove_it(team):
    team.rated("positive")
    assert patch(team, team.examples()[0], answer="Ten days.")["approval"] == "human"
    team.vote("negative")
    assert [example["answer"] for example in team.examples()] == ["Ten days."]


def test_a_draft_becomes_active_only_with_an_answer(team):
    team.switch(auto_approve_negative=True)
    team.rated("negative")
    (draft,) = team.examples()
    for change in ({"state": "active"}, {"approval": "human"}):
        assert "answer" in patch(team, draft, 400, **change)["detail"]
    answered = patch(team, draft, answer="30 days.")
    assert (answered["state"], answered["approval"], answered["original_answer"]) == (
        "active",
        "human",
        ANSWER,
    )


def test_deleting_an_auto_example_returns_its_votes_to_the_queue(team):
    feedback_id = team.rated("positive")
    ok(team.api.delete(f"/golden-examples/{team.examples()[0]['id']}"), 204)
    assert team.status(feedback_id) == "pending"


def test_the_list_filters_and_searches_phrasings_too(team):
    team.rated("positive")
    retired = patch(
        team, team.add_example("Shipping?", phrasings=["Délai de livraison"]), state="retired"
    )
    assert team.examples(state="retired") == team.examples(search="delai") == [retired]
    assert [example["approval"] for example in team.examples(approval="auto")] == ["auto"]


@pytest.mark.parametrize(
    "change",
    [
        {"answer": " "},
        {"question": ""},
        {"state": "draft"},
        {"approval": "auto"},
        {"time_sensitive": "yes"},
    ],
)
def test_a_bad_change_is_named_and_changes_nothing(team, change):
    example = team.add_example()
    assert patch(team, example, 400, **change)["detail"].startswith(next(iter(change)))
    assert team.examples() == [example]


def test_another_project_sees_none_of_it(team, other_team):
    patch(other_team, team.add_example(), 404, answer="Mine.")
    assert other_team.examples() == []


def test_a_search_pages_from_the_latest_change(team):
    ids = [team.add_example(f"Is plan {name} free?", "No.")["id"] for name in "ABCD"]
    team.add_example("When do you open?", "At ten.")
    ok(team.api.patch(f"/golden-examples/{ids[0]}", json={"answer": "Yes."}))
    pages = [ok(team.api.get(f"/golden-examples?search=plan&limit=3&offset={n}")) for n in (0, 3)]
    assert [each["total"] for each in pages] == [4, 4]
    assert [each["id"] for page in pages for each in page["items"]] == [ids[0], *ids[:0:-1]]
