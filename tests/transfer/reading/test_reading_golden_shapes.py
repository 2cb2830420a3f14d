import json

import pytest

from app.transfer.reading import (
    GoldenRecord,
    NeedsOption,
    ReadOptions,
    Skipped,
    read_golden,
)

USER, ASSISTANT = {"role": "user", "content": "Open?"}, {"role": "assistant", "content": "Yes"}


def read(path):
    return list(read_golden(path, ReadOptions()))


@pytest.mark.parametrize(
    "item",
    [
        {
            "messages": [
                {"role": "system", "content": "Be brief"},
                USER | {"content": "Hello"},
                ASSISTANT | {"content": "Hi"},
                USER,
                ASSISTANT,
            ]
        },
        {"messages": [USER | {"content": [{"type": "text", "text": "Open?"}]}, ASSISTANT]},
        {"input": "Open?", "expectedOutput": "Yes", "metadata": None},
        {"input": {"question": "Open?", "locale": "en"}, "expected_output": {"verdict": "Yes"}},
        {"input": {"messages": [USER]}, "expectedOutput": ASSISTANT},
        {"input": json.dumps([USER]), "expectedOutput": '"Yes"', "datasetId": "d1"},
    ],
)
def test_chats_and_langfuse_items_give_their_question_and_answer(save, item):
    assert read(save(item)) == [GoldenRecord(row=1, question="Open?", answer="Yes")]


def test_a_chat_that_ends_in_a_question_is_skipped(save):
    path = save({"messages": [USER, ASSISTANT, USER]})
    assert read(path) == [Skipped(1, "the chat's last question has no answer")]


def test_an_archived_langfuse_item_is_retired(save):
    (record,) = read(save({"input": "Open?", "expectedOutput": "Yes", "status": "ARCHIVED"}))
    assert record.state == "retired"


@pytest.mark.parametrize("cell", ['"[""Shut?"", ""Closed?""]"', '"Shut?\nClosed?"'])
def test_phrasings_in_a_cell_are_json_or_one_a_line(save, cell):
    (record,) = read(save(f"question,answer,phrasings\nOpen?,Yes,{cell}\n"))
    assert record.phrasings == ["Shut?", "Closed?"]


def test_a_draft_needs_no_answer(save):
    fields = {
        "id": "g1",
        "question": "Open?",
        "answer": "",
        "original_answer": "No",
        "approval": "auto",
        "state": "draft",
        "time_sensitive": True,
        "agent_id": "shop",
    }
    assert read(save([fields, fields | {"state": "active"}])) == [
        GoldenRecord(row=1, **fields),
        Skipped(2, "answer is empty"),
    ]


def libre(name, parent, text, **more):
    by_user = name.startswith("q")
    sender = "User" if by_user else "Helper"
    fields = {"messageId": name, "parentMessageId": parent, "sender": sender, "text": text}
    return fields | {"isCreatedByUser": by_user} | more


PARTS = [{"type": "think", "think": "Hmm"}, {"type": "text", "text": {"value": "Yes"}}]


@pytest.mark.parametrize(
    "item",
    [
        {"messages": [libre("q", None, "Open?"), libre("a", "q", "Yes")]},
        {"messages": [libre("q", None, "Open?"), libre("a", "q", "", content=PARTS)]},
        {
            "messages": [
                *(libre("q", None, "Open?"), libre("a", "q", "No")),
                *(libre("q2", "a", "Sure?"), libre("a2", "q2", "Quite"), libre("a3", "q", "Yes")),
            ]
        },
        {"messagesTree": [libre("q", None, "Open?", children=[libre("a", "q", "Yes")])]},
        {"conversations": [{"from": "human", "value": "Open?"}, {"from": "gpt", "value": "Yes"}]},
        {"messages": [{"type": "human", "content": "Open?"}, {"type": "ai", "content": "Yes"}]},
        {
            "contents": [
                {"role": "user", "parts": [{"text": "Open?"}]},
                {"role": "model", "parts": [{"text": "Hmm", "thought": True}, {"text": "Yes"}]},
            ]
        },
    ],
    ids=["LibreChat", "parts", "regenerated", "tree", "ShareGPT", "LangChain", "Gemini"],
)
@pytest.mark.parametrize("indent", [None, 2])
def test_other_tools_chats_give_their_question_and_answer(save, item, indent):
    path = save(json.dumps(item, indent=indent))
    assert read(path) == [GoldenRecord(row=1, question="Open?", answer="Yes")]


def test_a_failed_answer_and_earlier_questions_are_reported(save):
    failed = {"messages": [libre("q", None, "Open?"), libre("a", "q", "Timed out", error=True)]}
    reading = read_golden(save([failed, {"messages": [USER, ASSISTANT] * 2}]), ReadOptions())
    assert next(iter(reading)) == Skipped(1, "the chat's last answer failed or was not finished")
    assert "only the last one" in reading.warnings[0]


def test_qna_makers_rows_become_one_example_for_each_answer(save, save_workbook):
    rows = [
        ["Question", "Answer", "Source", "QnaId"],
        ["Open?", "Yes.\\n\\nFrom nine.", "faq", "7"],
        ["Fee?", "None.", "faq", "8"],
        ["Hours?", "Yes.\\n\\nFrom nine.", "faq", "7"],
    ]
    for path in (save("\r\n".join(map("\t".join, rows))), save_workbook(KB=rows)):
        assert read(path) == [
            GoldenRecord(
                row=2, question="Open?", answer="Yes.\n\nFrom nine.", phrasings=["Hours?"]
            ),
            GoldenRecord(row=3, question="Fee?", answer="None."),
        ]


def test_a_backslash_in_any_other_table_is_text(save):
    assert read(save("question,answer\nWhere?,C:\\new\n"))[0].answer == "C:\\new"


@pytest.mark.parametrize(
    "written",
    [
        ("2027-01-31", "2027-04-03T00:30:00+02:00"),
        ("31.01.2027", "03.04.2027"),
        ("1/31/2027", "4/3/2027"),
        ("31 Jan 2027", "April 3, 2027"),
        ("46418", "46480"),
    ],
)
def test_a_review_date_is_read_however_a_spreadsheet_saved_it(save, written):
    rows = "".join(f"Open?;Yes;{day}\n" for day in written)
    days = [str(each.review_by) for each in read(save(f"question;answer;review_by\n{rows}"))]
    assert days == ["2027-01-31", "2027-04-03"]


def test_an_ambiguous_review_date_needs_its_order(save):
    path = save("question,answer,review_by\nOpen?,Yes,03/04/2027\n")
    with pytest.raises(NeedsOption, match="--date-order"):
        read(path)
    (record,) = read_golden(path, ReadOptions(date_order="mdy"))
    assert str(record.review_by) == "2027-03-04"
