import json

import pytest

from tests.support.team import QUESTION, ok

OTHER = "When do I get my money back?"


def served(team, question=QUESTION, **options):
    reply = ok(team.api.post("/golden-examples/match", json={"question": question, **options}))
    return [each["answer"] for each in reply["matches"] if each["confidence"] == "exact"]


def read(team, example_id):
    return ok(team.api.get(f"/golden-examples/{example_id}"))


def change(team, example_id, **changes):
    return ok(team.api.patch(f"/golden-examples/{example_id}", json=changes))


def test_three_corrections_leave_only_the_last(team):
    ids = []
    for days in (30, 60, 90):
        resolved = team.resolve(team.rated(id=f"m{days}"), f"{days} days.")
        assert served(team) == [f"{days} days."]
        assert [ids[-1] in each for each in resolved["warnings"]] == [True] * bool(ids)
        ids.append(resolved["golden_example_id"])
    assert [read(team, each)["superseded_by"] for each in ids] == [ids[1], ids[2], None]
    assert [read(team, each)["state"] for each in ids] == ["retired", "retired", "active"]
    exported = team.api.get("/exports/openai-chat").text
    assert ("90 days." in exported, "60 days." in exported) == (True, False)


def test_an_answer_approved_unchanged_does_not_override_a_correction(team):
    liked = team.rated("positive", "old")
    correction = team.resolve(team.rated(id="new"), "60 days.")["golden_example_id"]
    resolved = team.resolve(liked)
    assert "outranks" in resolved["warnings"][0]
    assert read(team, resolved["golden_example_id"])["superseded_by"] == correction
    assert served(team, include_auto=True) == ["60 days."]

    change(team, resolved["golden_example_id"], state="active")
    assert served(team) == ["Refunds take 14 days."]
    assert read(team, correction)["superseded_by"] == resolved["golden_example_id"]


@pytest.mark.parametrize(
    ("taken", "left"), [(QUESTION.upper(), OTHER), ("when do i get my money back", QUESTION)]
)
def test_the_loser_keeps_its_other_phrasings(team, taken, left):
    old = team.add_example(answer="Old.", phrasings=[OTHER])["id"]
    assert "other phrasings" in team.add_example(taken, "New.")["warnings"][0]
    kept = read(team, old)
    assert (kept["question"], kept["phrasings"], kept["state"]) == (left, [], "active")
    assert (served(team, taken), served(team, left)) == (["New."], ["Old."])


def test_an_edit_that_takes_a_question_supersedes(team):
    first, second = team.add_example(answer="One."), team.add_example(OTHER, "Two.")
    assert first["id"] in change(team, second["id"], phrasings=[QUESTION])["warnings"][0]
    assert served(team) == ["Two."]
    ok(team.api.delete(f"/golden-examples/{second['id']}"), 204)
    assert (read(team, first["id"])["superseded_by"], served(team)) == (None, [])


def test_projects_and_agents_have_answers_of_their_own(team, other_team):
    team.add_example(answer="Shop.", agent_id="shop")
    assert team.add_example(answer="General.")["warnings"] == []
    assert other_team.add_example(answer="Theirs.")["warnings"] == []
    assert served(team, agent_id="bank") == ["General."]
    assert served(team, agent_id="shop") == ["Shop."]


def test_the_newest_liked_answer_is_served_and_an_older_one_takes_its_place_again(team):
    for name in "abc":
        team.rated("positive", name, answer=f"Answer {name}.")
        assert served(team, include_auto=True) == [f"Answer {name}."]
    assert team.vote("positive", "u2", "a")["status"] == "auto_approved"
    team.withdraw(message="c")
    assert served(team, include_auto=True) == ["Answer b."]

    written = team.add_example(answer="Written.")["id"]
    team.withdraw(message="b")
    assert (served(team, include_auto=True), len(team.examples())) == (["Written."], 2)
    change(team, written, question=OTHER)
    assert served(team, include_auto=True) == ["Answer a."]


@pytest.mark.parametrize("file_type", ["csv", "jsonl"])
def test_the_new_fields_survive_an_export(team, other_team, goldloop, tmp_path, file_type):
    team.rated("positive")
    team.add_example(answer="Old.")
    phrases = {"must_include": ["30 days"], "must_not_include": ["14", "never"]}
    team.add_example(answer="New.", review_by="2031-05-01", **phrases)
    team.add_example("And what about that one?", "Yes.", needs_context=False)
    team.add_example("What about the blue one?", "No.")
    file = tmp_path / f"golden.{file_type}"
    file.write_bytes(team.api.get(f"/exports/golden-{file_type}").data)
    for imported in (5, 0):
        report = goldloop("import", "golden", file, "--project", other_team.path, "--json").json
        assert (report["imported"], report["skipped"]) == (imported, [])

    def rows(each):
        found = map(json.loads, each.api.get("/exports/golden-jsonl").text.splitlines())
        # An auto example points to whichever example beat it first.
        return [
            row | {"superseded_by": None} if row["approval"] == "auto" else row for row in found
        ]

    assert rows(other_team) == rows(team)


def test_an_import_applies_the_rule_and_says_so(team, goldloop, tmp_path):
    team.add_example(answer="Stored.")
    file = tmp_path / "faq.csv"
    file.write_text(f"question,answer\n{QUESTION},First.\n{QUESTION},Last.\n")
    report = goldloop("import", "golden", file, "--project", team.path, "--json").json
    assert report["warnings"][0].startswith("2 examples shared a question")
    assert served(team) == ["Last."]


def test_a_review_date_and_phrases_are_set_and_cleared(team):
    example = team.add_example(review_by="2031-05-01", must_include=[" 14 days ", "", "14 days"])
    assert (example["review_by"], example["must_include"]) == ("2031-05-01", ["14 days"])
    assert change(team, example["id"], answer="Soon.")["review_by"] == "2031-05-01"
    cleared = change(team, example["id"], review_by=None, must_include=[])
    assert (cleared["review_by"], cleared["must_include"]) == (None, [])
