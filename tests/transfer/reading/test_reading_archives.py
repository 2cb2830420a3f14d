import tempfile
import zipfile

import pytest

from app.errors import Invalid
from app.transfer.reading import ReadOptions, Skipped, read_documents, read_golden
from tests.support.document_files import pdf, zipped

PAGES = {"Café/menu.md": "# Menu\nSoup", "hours.html": "<h1>Hours</h1>", "terms.pdf": pdf("Fair")}
READ = [("Café/menu.md", "Menu"), ("hours.html", "Hours"), ("terms.pdf", "terms")]


def read(path):
    return [
        (str(r.file), r.reason) if isinstance(r, Skipped) else (r.id, r.title)
        for r in read_documents(path, ReadOptions())
    ]


def renamed(rename):
    return {rename(name): content for name, content in PAGES.items()}


def without_utf8_flag():
    packed = zipped(renamed(lambda name: name.replace("é", "##")))
    return packed.replace(b"Caf##/", "Café/".encode())


VARIATIONS = {
    "plain": zipped(PAGES),
    "stored": zipped(PAGES, zipfile.ZIP_STORED),
    "in a folder": zipped({"Export-1/": ""} | renamed("Export-1/{}".format)),
    "from Windows": zipped(renamed(lambda n: n.replace("/", "\\")) | {"Thumbs.db": "", "~$a": ""}),
    "from a Mac": zipped(renamed(lambda n: n.replace("é", "e\u0301")) | {"__MACOSX/a.md": "x"}),
    "unmarked UTF-8": without_utf8_flag(),
    "leading out": zipped(renamed("../../{}".format)),
    "in Notion's parts": zipped(
        {f"Part-{n}.zip": zipped({f"Export/{name}": PAGES[name]}) for n, name in enumerate(PAGES)}
    ),
    "in parts with no folder": zipped(
        {f"Part-{n}.zip": zipped({name: PAGES[name]}) for n, name in enumerate(PAGES)}
    ),
}


@pytest.mark.parametrize("variation", VARIATIONS)
def test_a_zip_reads_like_its_folder_however_it_was_packed(save, variation):
    assert read(save(VARIATIONS[variation])) == READ


def test_a_folder_may_hold_tables_and_zips(save, tmp_path):
    save("Name,Fee,Description\nOne,,Small | cheap\n", name="Plans.csv")
    save("id,title,body\nr1,Outage,Cards failed\nr2,Empty,\n", name="rows.csv")
    save({"name": "site", "description": "Build settings"}, name="package.json")
    save(zipped({"a.md": "# A", "more.zip": zipped(PAGES)}), name="old.zip")
    assert read(tmp_path) == [
        ("Plans.csv", "Plans"),
        ("old.zip/a.md", "A"),
        ("old.zip/more.zip", "It is a zip archive inside another. Import it by itself."),
        ("package.json", "Its rows have no text. Import it by itself to choose their columns."),
        ("r1", "Outage"),
        ("rows.csv, row 3", "body (text) is empty"),
    ]
    table = next(iter(read_documents(tmp_path, ReadOptions()))).text
    assert (
        table == "| Name | Fee | Description |\n| --- | --- | --- |\n| One |  | Small \\| cheap |"
    )


def locked():
    packed = bytearray(zipped({"a.md": "Hi"}))
    packed[packed.index(b"PK\x01\x02") + 8] |= 1
    return bytes(packed)


def declaring(size):
    packed = bytearray(zipped({"a.md": "Hi there"}))
    place = packed.index(b"PK\x01\x02") + 24
    packed[place : place + 4] = size.to_bytes(4, "little")
    return bytes(packed)


REFUSED = {
    "more than 10,000 files": lambda: zipped(dict.fromkeys(map(str, range(10_001)), ""), 0),
    "holds more than": lambda: zipped({f"{n}{'a' * 60_000}": "" for n in range(140)}),
    "more than 1,000 MB": lambda: declaring(1_000_000_001),
    "damaged at a.md": lambda: declaring(2),
    "packed too tightly": lambda: zipped({"a.md": " " * 11_000_000}),
    "packed too": lambda: zipped({f"{n}.zip": zipped({f"{n}.md": " " * 6_000_000}) for n in "ab"}),
    "password": locked,
    "unusual method": lambda: zipped(PAGES, zipfile.ZIP_BZIP2),
    "holds a.md twice": lambda: zipped({"a.md": "One", "./a.md": "Two"}),
    "no files": lambda: zipped({}),
    "cut short": lambda: zipped(PAGES)[:-40],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_zip_past_its_limits_is_refused_with_the_cause(save, cause):
    with pytest.raises(Invalid, match=cause):
        read(save(REFUSED[cause]()))


def test_a_zip_leaves_no_files_behind(save, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    assert (read(save(zipped(PAGES))), list(scratch.iterdir())) == (READ, [])


@pytest.mark.parametrize(
    ("part", "cause"), [("word/document.xml", "a Word file"), ("faq.csv", "Unpack it")]
)
def test_an_archive_that_is_no_workbook_is_named_for_what_it_is(save, part, cause):
    with pytest.raises(Invalid, match=cause):
        read_golden(save(zipped({part: "x"})), ReadOptions())
