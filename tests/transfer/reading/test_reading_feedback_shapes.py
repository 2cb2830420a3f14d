import csv
import io
import json
from datetime import UTC, datetime

import pytest

from app.errors import Invalid
from app.transfer.reading import (
    FeedbackRecord,
    ReadOptions,
    Skipped,
    read_feedback,
)


def read(path):
    return list(read_feedback(path, ReadOptions()))


def as_csv(rows):
    written = io.StringIO()
    writer = csv.DictWriter(written, list(rows[0]))
    writer.writeheader()
    writer.writerows(
        {k: json.dumps(v) if isinstance(v, list) else v for k, v in row.items()} for row in rows
    )
    return written.getvalue()


@pytest.mark.parametrize(("write", "row"), [(json.dumps, 1), (as_csv, 2)])
def test_every_field_of_goldloops_own_export_is_read(save, write, row):
    texts = (
        "id message_id conversation_id user_id user_email device_id agent_id model trace_id "
        "question answer reason reviewer dismissal_note golden_question golden_answer"
    )
    fields = {name: f"the {name} " for name in texts.split()} | {
        "feedback_type": "negative",
        "status": "reviewed",
        "signals": ["unsafe"],
        "history": [{"role": "assistant", "content": None}],
    }
    times = {
        "created_at": datetime(2026, 4, 3, 1, 2, 3, 4, UTC),
        "reviewed_at": datetime(2026, 4, 5, tzinfo=UTC),
    }
    path = save(write([fields | {name: time.isoformat() for name, time in times.items()}]))
    assert read(path) == [FeedbackRecord(row=row, **fields, **times)]


def test_only_goldloops_own_export_may_hold_a_vote_without_text(save):
    vote = {"question": None, "answer": None, "feedback_type": "up", "conversation_id": "c1"}
    own = vote | {"status": "pending", "golden_answer": None}
    kept, lost = read(save([own, own | {"conversation_id": None}]))
    assert (kept.question, kept.answer, kept.conversation_id) == ("", "", "c1")
    assert lost == Skipped(2, "question is empty")
    assert read(save([vote])) == [Skipped(1, "question is empty")]


@pytest.mark.parametrize(
    ("name", "value"),
    [("history", "Hello"), ("history", ["Hello"]), ("status", "open"), ("signals", [1])],
)
def test_a_bad_optional_field_is_reported_and_not_dropped(save, name, value):
    (skipped,) = read(save([{"question": "Open?", "answer": "Yes", "vote": "up", name: value}]))
    assert skipped.reason.startswith(name)


def open_webui_vote(**changes):
    messages = {
        "u1": {"role": "user", "content": "Hello", "parentId": None},
        "a1": {"role": "assistant", "content": "Hi", "parentId": "u1"},
        "u2": {"role": "user", "content": "Open?", "parentId": "a1"},
        "a2": {"role": "assistant", "content": "No", "parentId": "u2"},
        "a3": {"role": "assistant", "content": "Yes", "parentId": "u2"},
    }
    return {
        "id": "f1",
        "user_id": "voter",
        "type": "rating",
        "created_at": 1777127400,
        "data": {"rating": -1, "model_id": "small", "reason": "wrong", "comment": "It is open"},
        "meta": {"message_id": "a2", "chat_id": "c1"},
        "snapshot": {"chat": {"chat": {"history": {"messages": messages}}}},
    } | changes


def test_an_open_webui_vote_gets_the_rated_branch_of_its_chat(save):
    assert read(save([open_webui_vote()])) == [
        FeedbackRecord(
            row=1,
            id="f1",
            question="Open?",
            answer="No",
            feedback_type="negative",
            reason="wrong: It is open",
            message_id="a2",
            conversation_id="c1",
            user_id="voter",
            model="small",
            private=True,
            history=[{"role": "user", "content": "Hello"}, {"role": "assistant", "content": "Hi"}],
            created_at=datetime(2026, 4, 25, 14, 30, tzinfo=UTC),
        )
    ]


@pytest.mark.parametrize(
    ("part", "cause"),
    [("data", "no vote"), ("meta", "lacks the rated answer"), ("snapshot", "no snapshot")],
)
def test_an_open_webui_vote_with_a_null_part_is_skipped(save, part, cause):
    skipped, kept = read(save([open_webui_vote(**{part: None}), open_webui_vote()]))
    assert cause in skipped.reason
    assert kept.answer == "No"


def test_open_webuis_csv_is_refused_for_having_no_texts(save):
    with pytest.raises(Invalid, match=r"Open WebUI's CSV.*JSON"):
        read(save("id,user_id,created_at,rating,model_id,comment\nf1,u1,1777127400,1,small,\n"))


@pytest.mark.parametrize("write", [as_csv, lambda rows: {"export_info": {}, "feedback_data": rows}])
def test_difys_cut_answers_are_marked_and_warned_about(save, write):
    vote = {
        "message_id": "m1",
        "user_query": "Open?",
        "ai_response": "Well...",
        "feedback_rating": "👍",
        "feedback_rating_raw": "like",
        "feedback_comment": "Thanks",
        "feedback_date": "2026-04-25 14:30:00",
        "from_end_user_id": "voter",
    }
    reading = read_feedback(
        save(write([vote, vote | {"ai_response": "y" * 500 + "..."}])), ReadOptions()
    )
    whole, cut = reading
    assert (whole.user_id, whole.reason, whole.private, whole.created_at.day) == (
        "voter",
        "Thanks",
        True,
        25,
    )
    assert (whole.truncated, cut.truncated) == (False, True)
    assert "Dify cut 1 of the answers" in reading.warnings[0]


@pytest.mark.parametrize(
    ("given", "sources", "metadata"),
    [
        ('{"url": "a"}', [{"url": "a"}], {"url": "a"}),
        ("faq.md\nterms.md", ["faq.md", "terms.md"], {"value": "faq.md\nterms.md"}),
        ("[1] FAQ", ["[1] FAQ"], {"value": "[1] FAQ"}),
        ("[7]", ["7"], {"value": [7]}),
        ("NaN", [], {}),
    ],
)
def test_no_value_of_sources_or_metadata_costs_its_row(save, given, sources, metadata):
    row = {"question": "Q", "answer": "A", "vote": "up", "sources": given, "metadata": given}
    (record,) = read(save(as_csv([row])))
    assert (record.sources, record.metadata) == (sources, metadata)


@pytest.mark.parametrize("user", ["1001.0", 1001.0])
def test_an_id_that_was_saved_as_a_decimal_number_gets_a_warning(save, user):
    rows = [{"question": "Q", "answer": "A", "vote": 1, "user": each} for each in ("1.5", 7, user)]
    assert read_feedback(save(rows[:2]), ReadOptions()).warnings == []
    reading = read_feedback(save(rows), ReadOptions())
    (warning,) = reading.warnings
    assert warning.startswith("user (user_id) is '1001.0' in row 3")
    assert [each.user_id for each in reading] == ["1.5", "7", "1001.0"]


def test_an_id_that_a_spreadsheet_has_rounded_gets_a_warning(save):
    file = save("question,answer,vote,message_id\nQ,A,1,1.23457E+17\n")
    reading = read_feedback(file, ReadOptions())
    assert "'1.23457E+17' in row 2. That number has lost digits" in reading.warnings[0]
    assert [each.message_id for each in reading] == ["1.23457E+17"]
