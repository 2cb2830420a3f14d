"""Why these readers are our own. When a library passes its case, it can take the reader's place."""

import ijson
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from app.transfer.reading import ReadOptions, read_golden


def answers(path):
    return [record.answer for record in read_golden(path, ReadOptions())]


@pytest.mark.parametrize(
    ("array", "answer"),
    [
        ('[{"question": "Open?", "answer": "Yes", "score": NaN}]', "Yes"),
        ('[{"question": "Open?", "answer": "Yes\tdaily"}]', "Yes\tdaily"),
        ('[{"question": "Open?", "answer": "Yes"},]', "Yes"),
    ],
)
def test_ijson_refuses_arrays_that_other_tools_write(save, array, answer):
    assert answers(save(array)) == [answer]
    with pytest.raises(ijson.JSONError):
        list(ijson.items(array.encode(), "item"))


def test_ijson_loses_the_letter_after_half_an_emoji(save):
    array = '[{"question": "Open?", "answer": "\\ud83d\\u0041"}]'
    assert answers(save(array)) == ["\ud83dA"]
    (row,) = ijson.items(array.encode(), "item")
    assert "A" not in row["answer"]


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["question", "answer"], ["Discount?", 0.15], ["Where?", "The form"], ["How?"]):
        book.active.append(row)
    book.active["B2"].number_format = "0%"
    book.active["B3"].hyperlink = "https://shop.test/form"
    book.active.merge_cells("B3:B4")
    book.save(path := tmp_path / "faq.xlsx")
    return path


def test_the_streaming_workbook_libraries_lose_formats_links_and_merged_cells(workbook):
    link = "[The form](https://shop.test/form)"
    assert answers(workbook) == ["15%", link, link]

    rows = CalamineWorkbook.from_path(workbook).get_sheet_by_index(0).to_python()
    assert [row[1] for row in rows[1:]] == [0.15, "The form", ""]

    book = openpyxl.load_workbook(workbook, read_only=True)
    assert not hasattr(book.active["B3"], "hyperlink")
    assert not hasattr(book.active, "merged_cells")
    book.close()
