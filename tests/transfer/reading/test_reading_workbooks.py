import zipfile
from datetime import UTC, datetime
from types import SimpleNamespace

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from app.errors import Invalid
from app.transfer.reading import (
    NeedsOption,
    ReadOptions,
    Skipped,
    read_feedback,
    read_golden,
)
from app.transfer.reading.workbook.number_formats import NumberFormat

HEADER = ["Question", "Answer", "Vote", "Date"]
PAIR = ["question", "answer"]


@pytest.fixture
def styled(tmp_path):
    """A sheet with a header, to fill and format, and `save` to get its file."""
    book = openpyxl.Workbook()
    book.active.append(PAIR)
    path = tmp_path / "styled"
    return SimpleNamespace(sheet=book.active, save=lambda: book.save(path) or path)


def answers(path, **options):
    return [getattr(row, "answer", row) for row in read_golden(path, ReadOptions(**options))]


def rewritten(path, part, change):
    copy = path.with_name("changed")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED) as new:
        for name in {*old.namelist(), part}:
            content = old.read(name) if name in old.namelist() else b""
            new.writestr(name, change(content) if name == part else content)
    return copy


def test_cells_are_read_as_the_text_that_they_show(save_workbook):
    moment = datetime(2026, 4, 3, 14, 30, tzinfo=UTC)
    rows = [
        ["Fee?", answer, True, moment.replace(tzinfo=None)]
        for answer in (42, 0.1 + 0.2, "0042", "NA")
    ]
    records = list(read_feedback(save_workbook(Votes=[HEADER, *rows]), ReadOptions()))
    assert [record.answer for record in records] == ["42", "0.3", "0042", "NA"]
    assert {(r.feedback_type, r.created_at) for r in records} == {("positive", moment)}


def test_the_table_is_found_on_any_sheet_and_rows_keep_their_numbers(save_workbook):
    table = {
        "B3": "FAQ",
        "B5": "question",
        "C5": "answer",
        "B6": "Open?",
        "C6": "Yes",
        "E6": "check",
        "B8": "Fee?",
    }
    reading = read_golden(save_workbook(Notes=[["Read me"]], Blank=[], FAQ=table), ReadOptions())
    kept, skipped = reading
    assert (kept.row, kept.answer, skipped) == (6, "Yes", Skipped(8, "answer is empty"))
    assert "Only the sheet FAQ is imported, not Notes." in reading.warnings[1]
    assert reading.warnings[2] == "These columns are not imported: column 5."


def test_another_sheet_can_be_chosen(save_workbook):
    path = save_workbook(English=[PAIR, ["Open?", "Yes"]], Deutsch=[PAIR, ["Offen?", "Ja"]])
    assert answers(path, sheet="deutsch") == ["Ja"]
    with pytest.raises(NeedsOption, match="The sheets: English, Deutsch"):
        answers(path, sheet="Dansk")


def test_a_far_off_cell_is_named_and_the_table_is_read(save_workbook):
    cells = {"A1": "question", "B1": "answer", "A2": "Open?", "B2": "Yes", "XFC1000000": "x"}
    reading = read_golden(save_workbook(FAQ=cells), ReadOptions())
    assert [record.answer for record in reading] == ["Yes"]
    assert "XFC1000000" in reading.warnings[0]


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        (0.2, "0%", "20%"),
        (0.0725, "0.0%", "7.3%"),
        (2.675, "0.00", "2.68"),
        (1299.5, '"$"#,##0.00', "$1,299.50"),
        (9.9, "#,##0.00\\ [$€-407]", "9.90 €"),
        (-12, '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', "$(12.00)"),
        (-3, "[Red]0.0", "-3.0"),
        (0, '+0;-0;"free"', "free"),
        (501, "00000", "00501"),
        (5550100, "[<=9999999]###-####;(###) ###-####", "555-0100"),
        (2025550100, "[<=9999999]###-####;(###) ###-####", "(202) 555-0100"),
        (30, '0 "days"', "30 days"),
        (2.5, 'General" kg"', "2.5 kg"),
        (2_500_000, '0.0,,"M"', "2.5M"),
        (99_990, "0.00E+00", "1.00E+05"),
        (1.75, "# ?/?", "1 3/4"),
        (0.5, "# ?/8", "4/8"),
        (42, "@", "42"),
        (0.375, "h:mm AM/PM", "9:00 AM"),
        (0.75, "hh:mm", "18:00"),
        (2, "[h]:mm", "48:00"),
        (46115, "dddd, d mmmm yyyy", "Friday, 3 April 2026"),
        (46115.5, "dd.mm.yy hh:mm:ss", "03.04.26 12:00:00"),
        # These two depend on the reader's country or need another language's names.
        (46115, "mm-dd-yy", "2026-04-03"),
        (46115, "[$-407]d. mmmm yyyy", "2026-04-03"),
        (1e12, "d mmm yyyy", "1000000000000"),
    ],
)
def test_a_number_is_read_as_its_format_shows_it(styled, value, code, shown):
    styled.sheet.append(["What?", value])
    styled.sheet["B2"].number_format = code
    assert answers(styled.save()) == [shown]


@given(st.text('0#?.,%/;"\\_*[]<=>$-+Eeymdhs@ 19', max_size=12), st.floats(-1e300, 1e300))
def test_no_format_code_makes_a_number_unreadable(code, number):
    assert isinstance(NumberFormat(code).show(number), str)


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_dates_votes_and_ids_keep_their_exact_values(styled, epoch):
    sheet, moment = styled.sheet, datetime(2026, 4, 3, 14, 30, 5, tzinfo=UTC)
    sheet.parent.epoch = epoch
    sheet["C1"], sheet["D1"], sheet["E1"], sheet["F1"] = "vote", "date", "user", "message_id"
    sheet.append(["Open?", "Yes", -1, moment.replace(tzinfo=None), 42, 123456789])
    for column, code in zip("CDEF", ("0;(0)", "d mmm", "0000", "0.0E+00"), strict=True):
        sheet[f"{column}2"].number_format = code
    (vote,) = read_feedback(styled.save(), ReadOptions())
    assert (vote.feedback_type, vote.created_at) == ("negative", moment)
    assert (vote.user_id, vote.message_id) == ("0042", "123456789")


def test_an_answer_keeps_its_link_and_a_question_stays_plain(styled):
    for answer in ("The [new] form", "https://shop.test/a", '=HYPERLINK("https://shop.test","Go")'):
        styled.sheet.append(["Where?", answer])
    for place in ("A2", "B2", "B3"):
        styled.sheet[place].hyperlink = "https://shop.test/a"
    reading = read_golden(styled.save(), ReadOptions())
    assert [(record.question, record.answer) for record in reading] == [
        ("Where?", "[The \\[new\\] form](https://shop.test/a)"),
        ("Where?", "https://shop.test/a"),
        ("Where?", "[Go](https://shop.test)"),
    ]
    assert reading.warnings == ["The links in question are left out, and their text is kept."]


def test_struck_and_raised_text_is_marked(styled):
    struck, raised = InlineFont(strike=True), InlineFont(vertAlign="superscript")
    styled.sheet.append(["When?", CellRichText([TextBlock(struck, "7 "), "10 days"])])
    styled.sheet.append(["Size?", CellRichText(["12 m", TextBlock(raised, "2")])])
    styled.sheet.append(["Fax?", "Yes"])
    styled.sheet["B4"].font = Font(strike=True)
    assert answers(styled.save()) == ["~~7~~ 10 days", "12 m²", "~~Yes~~"]


def test_a_merged_answer_serves_each_of_its_rows_and_a_section_title_is_no_answer(styled):
    for row in (["Paying"], ["Cash?", "Cards only"], ["Cheque?"], ["Gold?"], ["Tall?", "Yes"]):
        styled.sheet.append(row)
    for area in ("A2:B2", "B3:B4", "A6:A7", "B6:B7"):
        styled.sheet.merge_cells(area)
    empty = "answer is empty"
    expected = [Skipped(2, empty), "Cards only", "Cards only", Skipped(5, empty), "Yes"]
    assert answers(styled.save()) == expected


def test_errors_unworked_formulas_and_hidden_rows_are_reported(styled):
    for answer in ("#REF!", "=1+1", "Yes"):
        styled.sheet.append(["Open?", answer])
    styled.sheet.row_dimensions[4].hidden = True
    reading = read_golden(styled.save(), ReadOptions())
    error, formula, hidden = reading
    assert error.reason == "answer holds the spreadsheet error #REF!"
    assert ("formula with no result" in formula.reason, hidden.answer) == (True, "Yes")
    assert "1 hidden row" in reading.warnings[0]


def test_shared_texts_are_read_without_their_phonetic_guides(save_workbook):
    strings = (
        "<x:sst xmlns:x='x'><x:si><x:t>東京_x000D_\n駅</x:t><x:rPh><x:t>トウキョウ</x:t></x:rPh>"
    )
    path = rewritten(
        save_workbook(FAQ=[PAIR, ["Where?", 0]]),
        "xl/sharedStrings.xml",
        lambda _: f"{strings}</x:si></x:sst>".encode(),
    )
    path = rewritten(
        path.rename(path.with_name("half")),
        "xl/worksheets/sheet1.xml",
        lambda xml: xml.replace(b't="n"', b't="s"'),
    )
    assert answers(path) == ["東京\n駅"]


def test_a_zip_bomb_is_refused(save_workbook):
    path = rewritten(
        save_workbook(FAQ=[HEADER]), "xl/worksheets/sheet1.xml", lambda xml: xml + b" " * 20_000_000
    )
    with pytest.raises(Invalid, match="packed too tightly"):
        read_golden(path, ReadOptions())


def test_one_long_text_shared_by_many_cells_is_refused(save_workbook):
    strings = b"<sst><si><t>" + b"y" * 1_000_000 + b"</t></si></sst>"
    sheet = (
        b"<worksheet><sheetData>"
        + b'<row><c t="s"><v>0</v></c></row>' * 300
        + b"</sheetData></worksheet>"
    )
    path = rewritten(save_workbook(FAQ=[HEADER]), "xl/sharedStrings.xml", lambda _: strings)
    path = rewritten(
        path.rename(path.with_name("half")), "xl/worksheets/sheet1.xml", lambda _: sheet
    )
    with pytest.raises(Invalid, match="more than 200 MB"):
        read_golden(path, ReadOptions())


def test_a_workbook_that_was_cut_short_is_called_damaged(save, save_workbook):
    with pytest.raises(Invalid, match="damaged"):
        read_golden(save(save_workbook(FAQ=[HEADER]).read_bytes()[:900]), ReadOptions())
