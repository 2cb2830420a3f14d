import pytest

from app.errors import Invalid
from app.transfer.reading import ReadOptions, read_documents
from tests.support.document_files import SCAN, at, drawn_pdf, pdf

HEBREW = dict(zip("abcdef", "אבגדהו", strict=True))


def read(path):
    reading = read_documents(path, ReadOptions())
    (document,) = reading
    return document.text, reading.warnings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (pdf(""), "no text"),
        (drawn_pdf(SCAN), "text recognition"),
        (pdf("Ten days", "secret"), "password"),
        (pdf("Ten days")[:200], "cannot be read"),
    ],
    ids=["blank", "scan", "locked", "cut"],
)
def test_a_pdf_that_gives_no_text_says_why(save, content, cause):
    with pytest.raises(Invalid, match=cause):
        read(save(content))


def test_scanned_pages_are_named_and_blank_ones_are_not(save):
    content = drawn_pdf(at(20, 100, "Terms"), SCAN, "", f"{SCAN} {at(20, 10, 'Page 4')}")
    text, (warning,) = read(save(content))
    assert (text, "pages 2, 4." in warning) == ("Terms\n\nPage 4", True)


@pytest.mark.parametrize(
    "drawing",
    [
        at(20, 100, r"\(fe\) 4.50 dc ba"),
        at(80, 100, "dc ba") + at(50, 100, "4.50") + at(20, 100, r"\(fe\)"),
    ],
    ids=["from the left", "from the right"],
)
def test_right_to_left_text_is_in_reading_order_however_it_was_drawn(save, drawing):
    text, (warning,) = read(save(drawn_pdf(drawing, letters=HEBREW)))
    assert (text, "right-to-left" in warning) == ("אב גד 4.50 (הו)", True)


def test_latin_words_and_hebrew_ones_each_keep_their_order(save):
    drawing = at(20, 200, "GO ON fe dc ba") + at(20, 100, "IT SAYS dc ba TO YOU")
    assert read(save(drawn_pdf(drawing, letters=HEBREW)))[0].splitlines() == [
        "אב גד הו GO ON",
        "IT SAYS אב גד TO YOU",
    ]


def test_a_link_keeps_its_address(save):
    content = drawn_pdf(at(20, 100, "Use the form."), link=((44, 97, 92, 110), "https://a.test/f"))
    assert read(save(content)) == ("Use [the form](https://a.test/f).", [])


def test_a_table_is_warned_of_and_a_list_is_not(save):
    table = at(20, 200, "Plan") + at(90, 200, "Free") + at(20, 180, "Calls") + at(160, 180, "Yes")
    steps = at(20, 200, "1.") + at(50, 200, "Open") + at(20, 180, "2.") + at(50, 180, "Pay")
    _, (warning,) = read(save(drawn_pdf(steps, table)))
    assert ("tables" in warning, "page 2." in warning) == (True, True)
