import csv
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from app.errors import Invalid
from app.transfer.reading import (
    NeedsOption,
    ReadOptions,
    Skipped,
    read_golden,
)
from app.transfer.spreadsheet_cells import escape, unescape

CLEAN = 'question,answer\nOpen?,"Yes, at\nnine"\nCode?,0042\nRegion?,NA\n'
PAIRS = [("Open?", "Yes, at\nnine"), ("Code?", "0042"), ("Region?", "NA")]


def pairs(path, **options):
    return [
        r if isinstance(r, Skipped) else (r.question, r.answer)
        for r in read_golden(path, ReadOptions(**options))
    ]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.rstrip(),
        "Help desk, spring\n\n" + CLEAN,
        CLEAN.replace("Code?", "\n,\n \nCode?"),
        'sep=;\nquestion;answer\nOpen?;"Yes, at\nnine"\nCode?;0042\nRegion?;NA\n',
        'Prompt\tExpected-Output\nOpen?\t"Yes, at\nnine"\nCode?\t0042\nRegion?\tNA\n',
        'ANSWER|QUESTION||\n"Yes, at\nnine"|Open?||\n0042|Code?||\nNA|Region?||\n',
        ' question , answer \nOpen? , "Yes, at\nnine" \n Code?," 0042 "\nRegion?\xa0,NA\n',
        "\ufeff" + CLEAN.replace("question,answer", "问题,答案"),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(save, content):
    assert pairs(save(content)) == PAIRS


def test_bad_rows_are_reported_with_the_number_that_a_spreadsheet_shows(save):
    rows = pairs(save(CLEAN + "Empty?,\n\nFee?,12,50\nquestion,answer\nLast?,Yes\n"))
    assert rows[3] == Skipped(5, "answer is empty")
    assert (rows[4].row, "3 cells" in rows[4].reason) == (7, True)
    assert rows[5:] == [Skipped(8, "it repeats the header"), ("Last?", "Yes")]


@pytest.mark.parametrize("last", ["Last?,Yes", 'Last?,"Yes"'])
def test_an_unclosed_quote_costs_one_row_only(save, last):
    bad, *rest = pairs(save(f'question,answer\nSize?,"Large\nCode?,0042\n{last}\n'))
    assert (bad.row, "quote" in bad.reason) == (2, True)
    assert rest == [("Code?", "0042"), ("Last?", "Yes")]


def test_a_cell_may_hold_200000_characters(save):
    assert pairs(save(f"question,answer\nLong?,{'é' * 200_000}\n")) == [("Long?", "é" * 200_000)]


def test_missing_columns_are_asked_for_and_can_be_named(save):
    path = save("Frage;answer\nOffen?;Ja\n")
    with pytest.raises(NeedsOption, match="--column question=HEADER") as asked:
        pairs(path)
    assert (asked.value.headers, asked.value.columns) == (["Frage", "answer"], {"answer": "answer"})
    assert pairs(path, columns={"question": "frage"}) == [("Offen?", "Ja")]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [({"id": "key"}, "names no column"), ({"colour": "answer"}, "not a field")],
)
def test_a_wrong_column_choice_is_refused(save, columns, cause):
    with pytest.raises(Invalid, match=cause):
        pairs(save(CLEAN), columns=columns)


def test_a_reading_tells_what_it_found_and_what_it_leaves_out(save):
    reading = read_golden(save("FAQ\nPrompt\tOutput\tOwner\nOpen?\tYes\tsales\n"), ReadOptions())
    assert (reading.format, reading.encoding, reading.total) == ("TSV", "utf-8", 1)
    assert reading.columns == {"question": "Prompt", "answer": "Output"}
    assert ["row 2" in reading.warnings[0], "Owner" in reading.warnings[1]] == [True, True]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b'// saved in May\n[{"question": "Open?"}]', "comment"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"\xd0\xcf\x11\xe0", "old Excel"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_file_of_another_kind_is_named_for_what_it_is(save, content, cause):
    with pytest.raises(Invalid, match=cause):
        pairs(save(content))


awkward_text = st.text("'\"=+-@\t\r\n ,;|a\xa0\ufeff\x1aé")


@given(awkward_text)
def test_escaping_defuses_formulas_and_is_undone_exactly(text):
    assert not escape(text).startswith(tuple("=+-@\t\r"))
    assert unescape(escape(text)) == text


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], deadline=None)
@given(awkward_text.filter(str.strip), awkward_text.filter(str.strip))
def test_goldloops_own_export_reads_back_exactly(save, question, answer):
    exported = io.StringIO()
    csv.writer(exported).writerows(
        [
            ["question", "answer", "approval", "state"],
            [escape(question), escape(answer), "human", "active"],
        ]
    )
    assert pairs(save(exported.getvalue())) == [(question, answer)]


def test_an_export_that_was_padded_afterwards_is_trimmed(save):
    path = save("question,answer,approval,state\n Open? , Yes , human , active \n")
    assert pairs(path) == [("Open?", "Yes")]


def test_quoted_rows_read_the_same_across_many_buffers(save):
    rows = [(f"Fee {n}?", 'a "b",\n' * (n % 50) + "c") for n in range(3000)]
    written = io.StringIO()
    csv.writer(written).writerows([("question", "answer"), *rows, ("Last?", "")])
    assert pairs(save(written.getvalue())) == [*rows, Skipped(3002, "answer is empty")]


@pytest.mark.parametrize("separator", ",;\t|")
def test_the_last_row_may_start_with_a_quote_and_lack_its_line_end(save, separator):
    content = 'question,answer\nOpen?,Yes\n"Fee?",None'.replace(",", separator)
    assert pairs(save(content)) == [("Open?", "Yes"), ("Fee?", "None")]


@pytest.mark.parametrize("separator", ",;\t|")
def test_a_file_with_no_header_says_so_and_the_advice_gives_every_row(save, separator):
    rows = [("Are you open?", "Yes, at nine."), ("Any fee?", "No, none."), ("Q", "A")]
    written = io.StringIO()
    csv.writer(written, delimiter=separator).writerows(rows[:2])
    with pytest.raises(NeedsOption, match=r"no header row.*--no-header"):
        pairs(save(written.getvalue()))
    csv.writer(written, delimiter=separator).writerow(rows[2])
    path = save(written.getvalue())
    assert pairs(path, no_header=True) == rows
    assert pairs(path, no_header=True, columns={"question": "2"}) == [(a, q) for q, a in rows]


def test_a_first_row_that_may_be_data_is_never_dropped_silently(save):
    with pytest.raises(NeedsOption, match="If the file has no header row"):
        pairs(save("hours,nine\nfee,none\n"))
    columns = {"question": "Are you open?", "answer": "Yes"}
    reading = read_golden(save("Are you open?,Yes\nFee?,No\n"), ReadOptions(columns=columns))
    assert "Row 1 is taken as the header" in reading.warnings[0]


def test_quotes_are_text_in_a_tab_separated_file_that_quotes_nothing(save):
    assert pairs(save('question\tanswer\n"Pro" plan?\tSee "Plans"\n')) == [
        ('"Pro" plan?', 'See "Plans"')
    ]


@pytest.mark.parametrize("answer", ["Either:\n- card", "Call us,+44 20", "One,\ntwo", "=1"])
def test_gradios_apostrophe_is_removed(save, answer):
    path = save(f'prompt,output,flag,timestamp\nHow?,"\'{answer}",,2026-01-05 10:00:00\n')
    assert pairs(path) == [("How?", answer)]


@pytest.mark.parametrize(
    ("column", "answer"), [("note", "'Tis:\n- today"), ("timestamp", "'Soon' means:\n- today")]
)
def test_an_apostrophe_in_another_file_or_of_a_quotation_is_text(save, column, answer):
    assert pairs(save(f'question,answer,{column}\nWhen?,"{answer}"\n')) == [("When?", answer)]
