import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.models.base import db
from app.transfer.exporting import FORMATS
from tests.support.team import ANSWER, QUESTION, ok


def turn(role, content):
    return {"role": role, "content": content}


PROMPT = [turn("user", "Hi"), turn("assistant", "Hello"), turn("user", QUESTION)]
GOOD, BAD = [turn("assistant", "Ten days.")], [turn("assistant", ANSWER)]


@pytest.fixture
def corrected(team):
    call = {"role": "assistant", "content": None, "tool_calls": [{"function": {"name": "find"}}]}
    history = [PROMPT[0] | {"name": "u1"}, call, turn("tool", "…"), PROMPT[1]]
    vote = team.rated("negative", answer=f"<think>Hm</think>{ANSWER}", history=history)
    team.resolve(vote, "Ten days.")
    return team.detail(vote)["golden_example_id"]


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("openai-chat", {"messages": [PROMPT[0], PROMPT[1] | {"weight": 0}, PROMPT[2], *GOOD]}),
        (
            "openai-dpo",
            {"input": {"messages": PROMPT}, "preferred_output": GOOD, "non_preferred_output": BAD},
        ),
        ("trl-dpo", {"prompt": PROMPT, "chosen": GOOD, "rejected": BAD}),
        ("trl-kto", {"prompt": PROMPT, "completion": BAD, "label": False}),
        (
            "promptfoo",
            {
                "description": QUESTION,
                "vars": {"question": QUESTION},
                "assert": [{"type": "factuality", "value": "Ten days."}],
            },
        ),
    ],
)
def test_a_correction_has_each_tools_shape(corrected, exported, name, row):
    assert exported(name) == [row]


def test_a_langfuse_item_has_no_id_that_would_tie_it_to_one_dataset(corrected, exported):
    (item,) = exported("langfuse")
    metadata = item.pop("metadata")
    assert (metadata["example_id"], metadata["approval"]) == (corrected, "human")
    assert item == {"input": QUESTION, "expectedOutput": "Ten days."}


@pytest.mark.parametrize("name", ["trl-dpo", "trl-kto"])
def test_roles_alternate_from_the_user_on_for_trl(team, exported, name):
    call = turn("assistant", "I will look.") | {"tool_calls": [{"function": {"name": "find"}}]}
    history = [turn("system", "Be brief."), turn("assistant", "Welcome!"), turn("user", "Hi")]
    history += [call, turn("tool", "…"), turn("assistant", "Found it."), turn("user", "Wait.")]
    team.resolve(team.rated("negative", history=history), "Ten days.")
    assert exported(name)[0]["prompt"] == [
        turn("user", "Be brief.\n\nHi"),
        turn("assistant", "I will look.\n\nFound it."),
        turn("user", f"Wait.\n\n{QUESTION}"),
    ]


def test_without_a_history_earlier_turns_are_the_chats_less_regenerations(team, exported):
    team.record("m1", "Hi", "Go away", conversation_id="c")
    team.record("m2", "Hi", "Hello", conversation_id="c")
    team.record("m3", answer="No idea", conversation_id="c")
    team.rated("negative", "m4", conversation_id="c")
    assert exported("trl-kto")[0]["prompt"] == PROMPT


def test_datasets_hold_active_human_examples_and_auto_ones_when_asked(team, exported):
    team.add_example("Human?", "Yes")
    ok(team.api.patch(f"/golden-examples/{team.add_example()['id']}", json={"state": "retired"}))
    team.switch(auto_approve_negative=True)
    team.rated("positive", "m1", question="Auto?")
    team.rated("negative", "m2", question="Draft?")
    ok(team.decide("dismiss", team.rated("negative", "m3")))
    assert [row["input"] for row in exported("langfuse")] == ["Human?"]
    assert [row["input"] for row in exported("langfuse", include_auto="true")] == [
        "Human?",
        "Auto?",
    ]
    assert exported("trl-dpo", include_auto="true") == []
    assert [row["label"] for row in exported("trl-kto")] == [True, False]
    assert len(exported("golden-jsonl")) == 4


def test_filters_choose_votes_and_the_examples_they_point_to(team, load, exported):
    times = ("05-04T15:30Z", "05-05T14:59:59.9Z", "05-05T15:00Z")
    row = {"answer": "No", "vote": "down", "golden_answer": "Yes"}
    load([row | {"question": f"Q{n}", "time": f"2026-{at}"} for n, at in enumerate(times)])
    day = {"start_date": "2026-05-05", "end_date": "2026-05-05"}
    for name in ("feedback-jsonl", "golden-jsonl"):
        assert [row["question"] for row in exported(name, **day)] == ["Q1", "Q2"]
        in_tokyo = exported(name, **day, timezone="Asia/Tokyo")
        assert [row["question"] for row in in_tokyo] == ["Q0", "Q1"]


@pytest.mark.parametrize("name", FORMATS)
def test_no_format_shows_another_projects_rows(corrected, other_team, name):
    response = other_team.api.get(f"/exports/{name}")
    assert (response.status_code, QUESTION in response.text) == (200, False)


@pytest.mark.parametrize("start", "=+-@\t\r")
def test_no_cell_runs_in_a_spreadsheet(team, start):
    team.rated("negative", f"{start}id", f"{start}1+1", question=f"{start}退款")
    text = team.api.get("/exports/feedback-csv").data.decode("utf-8-sig")
    (row,) = csv.DictReader(io.StringIO(text, newline=""))
    cells = [row[name] for name in ("message_id", "reason", "question")]
    assert cells == [f"'{start}id", f"'{start}1+1", f"'{start}退款"]


@pytest.mark.parametrize("text", ["file://a.js", " package:x:y", "{{{ a }}", "{% if %}", "{# c"])
def test_no_value_is_run_or_expanded_by_promptfoo(team, exported, text):
    team.add_example(text, text)
    (test,) = exported("promptfoo")
    for value in (test["description"], test["vars"]["question"], test["assert"][0]["value"]):
        assert not value.strip().startswith(("file://", "package:"))
        assert not any(opening in value for opening in ("{{", "{%", "{#"))
        assert value.replace("\u2060", "").strip() == text.strip()


def test_rows_of_one_timestamp_come_once_while_votes_arrive(team, load, monkeypatch):
    monkeypatch.setattr("app.transfer.exporting.selection._IDS_AT_ONCE", 7)
    monkeypatch.setattr("app.transfer.exporting.selection._ROWS_AT_ONCE", 3)
    row = {"answer": "A", "vote": "up", "date": "2026-05-05"}
    load([row | {"question": f"Q{number}"} for number in range(30)])
    questions = []
    with ThreadPoolExecutor(1) as elsewhere:
        for number, chunk in enumerate(team.api.get("/exports/feedback-jsonl").response):
            questions += [json.loads(line)["question"] for line in chunk.splitlines()]
            assert not db.session().in_transaction()
            elsewhere.submit(team.rated, "negative", f"live{number}").result()
    assert number > 9
    assert questions == [f"Q{number}" for number in range(30)]


def test_the_command_writes_to_a_file_or_prints(team, corrected, goldloop, tmp_path):
    printed = goldloop("export", "feedback-csv", "--project", team.path).out
    goldloop("export", "feedback-csv", "--project", team.path, "-o", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == printed.encode()
    assert "Ten days." in printed
    assert goldloop("export", "trl-kto", "--project", team.path, "--type", "positive").out == ""


def test_an_export_needs_the_view_permission_and_a_known_format(team):
    writer = team.client(team.key_with("messages.write"))
    assert writer.get("/exports/feedback-csv").status_code == 403
    assert "trl-kto" in ok(team.api.get("/exports/xml"), 404)["detail"]
