import io

import docx
import pptx
import pytest
from docx.enum.style import WD_STYLE_TYPE
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from PIL import Image

from app.transfer.reading import ReadOptions, read_documents

TABLE = [["What", "Small", "Large"], ["Chat", "", "Yes"], ["Mail", "Yes", ""]]
AS_MARKDOWN = (
    "| What | Small | Large |\n| --- | --- | --- |\n| Chat |  | Yes |\n| Mail | Yes | Yes |"
)


@pytest.fixture
def read(tmp_path):
    def saved_and_read(file):
        file.save(tmp_path / "upload")
        reading = read_documents(tmp_path / "upload", ReadOptions())
        (document,) = reading
        return document.title, document.text.split("\n\n"), reading.warnings

    return saved_and_read


def picture():
    written = io.BytesIO()
    Image.new("L", (2, 2)).save(written, "PNG")
    return written


def fill(table):
    for row, cells in enumerate(TABLE):
        for column, text in enumerate(cells):
            table.cell(row, column).text = text
    table.cell(2, 1).merge(table.cell(2, 2))


def xml(tag, inside="", attributes=""):
    return parse_xml(f"<w:{tag} {nsdecls('w', 'r')} {attributes}>{inside}</w:{tag}>")


def test_a_word_file_keeps_its_headings_tables_links_and_struck_text(read):
    file = docx.Document()
    file.add_heading("Plans", 0)
    fill(file.add_table(3, 3))
    file.add_heading("Returns", 2)
    line = file.add_paragraph()
    line.add_run("7").font.strike = True
    line.add_run(" ")
    line.add_run("8").font.double_strike = True
    line.add_run(" 10 m")
    line.add_run("2").font.superscript = True
    line.add_run("5")._r.get_or_add_rPr().append(xml("position", "", 'w:val="8"'))
    link = file.part.relate_to("https://a.test/f", RELATIONSHIP_TYPE.HYPERLINK, is_external=True)
    file.add_paragraph()._p.append(xml("hyperlink", "<w:r><w:t>Go</w:t></w:r>", f'r:id="{link}"'))
    blocks = ["# Plans", AS_MARKDOWN, "## Returns", "~~7~~ ~~8~~ 10 m²⁵", "[Go](https://a.test/f)"]
    assert read(file) == ("Plans", blocks, [])


def test_words_steps_count_on_after_a_note_and_start_again_when_told(read):
    file = docx.Document()
    levels = "".join(
        f'<w:lvl w:ilvl="{depth}"><w:start w:val="1"/><w:numFmt w:val="{kind}"/>'
        f'<w:lvlText w:val="{label}"/></w:lvl>'
        for depth, (kind, label) in enumerate([("decimal", "%1."), ("lowerLetter", "%2)")])
    )
    definition = '<w:abstractNumId w:val="90"/>'
    restart = '<w:lvlOverride w:ilvl="0"><w:startOverride w:val="1"/></w:lvlOverride>'
    file.part.numbering_part.element.extend(
        [
            xml("abstractNum", levels, 'w:abstractNumId="90"'),
            xml("num", definition, 'w:numId="91"'),
            xml("num", definition + restart, 'w:numId="92"'),
        ]
    )

    def step(text, list_id=91, depth=0, style=None):
        numbering = xml("numPr", f'<w:ilvl w:val="{depth}"/><w:numId w:val="{list_id}"/>')
        file.add_paragraph(text, style)._p.get_or_add_pPr().append(numbering)

    step("Open")
    step("Look", depth=1)
    file.add_paragraph("Take care.")
    step("Pay")
    step("Refunds", 92, style="Heading 1")
    file.add_paragraph("Styled", "List Number")
    assert read(file)[1] == [
        "1. Open\n   - a) Look",
        "Take care.",
        "2. Pay",
        "# 1. Refunds",
        "1. Styled",
    ]


def test_what_a_word_file_holds_besides_its_text_is_reported(read):
    file = docx.Document()
    line = file.add_paragraph("Within ")
    line._p.append(xml("del", "<w:r><w:delText>7</w:delText></w:r>"))
    line._p.append(xml("ins", "<w:r><w:t>10</w:t></w:r>"))
    line.add_run("secret").font.hidden = True
    file.add_comment(line.runs[0], "Is this right?")
    file.add_picture(picture())
    _, blocks, (warning,) = read(file)
    assert blocks == ["Within 10"]
    assert warning.endswith("1 image, 1 comment, 1 tracked deletion, 1 hidden text.")


def test_slides_keep_their_titles_steps_tables_links_and_notes(read):
    deck = pptx.Presentation()
    first, second, hidden = (deck.slides.add_slide(deck.slide_layouts[n]) for n in (1, 6, 1))
    first.shapes.title.text = "Returns <2026>"
    body = first.placeholders[1].text_frame
    body.text = "Open\nLook\nPay"
    for step in body.paragraphs[::2]:
        counter = f'<a:buAutoNum {nsdecls("a")} type="arabicPeriod" startAt="3"/>'
        step._p.get_or_add_pPr().append(pptx.oxml.parse_xml(counter))
    body.paragraphs[1].level = 1
    body.paragraphs[1].runs[0].font._element.set("strike", "sngStrike")
    body.paragraphs[2].runs[0].hyperlink.address = "https://a.test/pay"
    first.notes_slide.notes_text_frame.text = "Cards only."
    fill(second.shapes.add_table(3, 3, 0, 500, 900, 300).table)
    second.shapes.add_group_shape().shapes.add_textbox(0, 0, 90, 90).text = "Above"
    second.shapes.add_picture(picture(), 0, 900)
    hidden.shapes.title.text = "Draft"
    hidden.element.set("show", "0")

    title, blocks, (warning,) = read(deck)
    assert (title, blocks[0]) == ("Returns <2026>", "## Returns <2026>")
    assert blocks[1] == "3. Open\n   - ~~Look~~\n4. [Pay](https://a.test/pay)"
    assert blocks[2:] == ["### Notes", "Cards only.", "## Slide 2", "Above", AS_MARKDOWN]
    assert warning.endswith("1 image, 1 hidden slide.")


def word_xml(tag, content="", attributes=""):
    return parse_xml(f"<w:{tag} {nsdecls('w')} {attributes}>{content}</w:{tag}>")


def test_a_word_fields_text_and_link_are_kept(read):
    file = docx.Document()
    paragraph = file.add_paragraph("Repeat")
    for code, shown in (("REF _Ref1 \\h", " step 2, "), ('HYPERLINK "https://a.test/f"', "or ask")):
        run = f'<w:r><w:t xml:space="preserve">{shown}</w:t></w:r>'
        paragraph._p.append(word_xml("fldSimple", run, f"w:instr=' {code} '"))
    assert read(file)[1] == ["Repeat step 2, [or ask](https://a.test/f)"]


def test_what_a_word_style_strikes_raises_or_hides_is_read_so(read):
    file = docx.Document()
    for name, effect in (("Old", "strike"), ("Up", "superscript"), ("Internal", "hidden")):
        setattr(file.styles.add_style(name, WD_STYLE_TYPE.CHARACTER).font, effect, True)
    file.styles.add_style("Older", WD_STYLE_TYPE.CHARACTER).base_style = file.styles["Old"]
    file.styles.add_style("Gone", WD_STYLE_TYPE.PARAGRAPH).font.strike = True
    paragraph = file.add_paragraph()
    for words, style in (("14", "Older"), (" 10", None), ("3", "Up"), (" or 9", "Internal")):
        paragraph.add_run(words, style)
    file.add_paragraph("Fax", "Gone").add_run(" Mail").font.strike = False
    _, text, warnings = read(file)
    assert text == ["~~14~~ 10³", "~~Fax~~ Mail"]
    assert "1 hidden text" in warnings[0]


def test_a_word_row_that_starts_late_keeps_its_columns_and_its_ticks(read):
    file = docx.Document()
    grid = file.add_table(2, 3)
    for cell, name in zip(grid.rows[0].cells, TABLE[0], strict=True):
        cell.text = name
    for column, letter in ((1, "û"), (2, "\uf0fc")):
        grid.cell(1, column).paragraphs[0].add_run(letter).font.name = "Wingdings"
    row = grid.rows[1]._tr
    row.replace(row.tc_lst[0], word_xml("trPr", '<w:gridBefore w:val="1"/>'))
    assert read(file)[1][0].splitlines()[2] == "|  | 🗶 | ✓ |"
