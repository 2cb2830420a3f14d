from datetime import UTC, datetime

import pytest

from app.errors import Invalid
from app.transfer.reading import (
    DocumentRecord,
    ReadOptions,
    read_documents,
)
from tests.support.document_files import pdf, zipped


def read(path, **options):
    return list(read_documents(path, ReadOptions(**options)))


def test_a_folder_gives_a_document_for_each_file_and_reports_the_rest(save, tmp_path):
    save("# Fees\r\n\r\n## Cards\r\nFree\r\n", name="help/fees.md")
    save("At nine", "utf-16", name="hours.txt")
    save(pdf("Ten days"), name="refunds.pdf")
    save(b"\x89PNG", name="screen.png")
    save("hidden", name=".git/notes.txt")
    *documents, skipped = read(tmp_path)
    assert [(d.id, d.title, d.text) for d in documents] == [
        ("help/fees.md", "Fees", "# Fees\n\n## Cards\nFree"),
        ("hours.txt", "hours", "At nine"),
        ("refunds.pdf", "refunds", "Ten days"),
    ]
    assert (skipped.file.name, "not Markdown" in skipped.reason) == ("screen.png", True)


def test_a_chosen_encoding_leaves_a_folders_utf8_files_alone(save, tmp_path):
    save("九点", "gbk", name="a.txt")
    save("九点", name="b.txt")
    assert "--encoding" in read(tmp_path)[0].reason
    assert [document.text for document in read(tmp_path, encoding="gbk")] == ["九点", "九点"]


def test_front_matter_describes_an_uploaded_file(save):
    path = save('---\ntitle: "Outage"\nkind: incident\nlayout: post\n---\nCards failed.\n')
    assert read(path, file_name="cards.md") == [
        DocumentRecord(row=1, id="cards.md", title="Outage", text="Cards failed.", kind="incident")
    ]


@pytest.mark.parametrize("name", ["rows.csv", "rows.txt"])
def test_documents_may_come_as_rows(save, name):
    path = save(
        "ID\tTitle\tBody\tKind\tApplication\tDate\n"
        "d1\tOutage\tCards failed.\tIncident\tpay\t25/04/2026\n",
        name=name,
    )
    assert read(path) == [
        DocumentRecord(
            row=2,
            id="d1",
            title="Outage",
            text="Cards failed.",
            kind="incident",
            application="pay",
            created_at=datetime(2026, 4, 25, tzinfo=UTC),
        )
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.rst", ".. _hours:\n\nOpening hours\n=============\n\nAt nine."),
        ("a.rst", ":orphan:\n\n.. meta::\n   :a: b\n\n#####\nOpening hours\n#####\n\nAt nine."),
        ("a.rst", "Opening hours\n-------------\n\nAt nine."),
        ("a.md", "<!-- draft\nof May -->\n[![ok](b.svg)](c)\n\n# **Opening hours** {#top}\nNine."),
        ("a.md", '+++\ntitle = "Opening hours"\n+++\nAt nine.'),
        ("a.mdx", "import Tabs from '@theme/Tabs';\n\n# Opening hours\nAt nine."),
        (f"Opening hours {'0a' * 16}.md", "At nine.\n\n# Holidays"),
    ],
)
def test_the_title_is_found_below_what_a_reader_never_sees(save, name, content):
    assert read(save(content, name=name))[0].title == "Opening hours"


def test_mdx_loses_its_program_but_not_its_prose_or_code_samples(save):
    shown = "import duties are yours.\n\n```js\nimport shop from 'shop';\n```"
    program = "import {\n  A,\n} from './a'\nimport './b.css';\n\nexport const c = {\n  d: 1\n};"
    assert read(save(f"{program}\n\n{{/* Check */}}\n{shown}", name="a.mdx"))[0].text == shown


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.doc", b"\xd0\xcf\x11\xe0", "old Excel, Word"),
        ("a.rtf", b"{\\rtf1 Hi}", "Rich Text"),
        ("a.odt", zipped({"META-INF/manifest.xml": ""}), "OpenDocument"),
        ("a.docx", zipped({"word/document.xml": "<a"}), "Word file is damaged"),
        ("a.pptx", zipped({"ppt/presentation.xml": "<a"}), "PowerPoint file is damaged"),
        ("a.docx", zipped({"word/document.xml": "Hi"})[:-30], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_kind_of_file(save, name, content, cause):
    with pytest.raises(Invalid, match=cause):
        read(save(content, name=name))
