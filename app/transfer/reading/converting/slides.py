"""A PowerPoint file, with a heading for each slide. It goes from python-pptx to HTML."""

from collections import Counter
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import pptx

from app.errors import Invalid
from app.transfer.reading.formats.archives import check_size, open_archive

from . import html
from .converted import Converted

_MAX_MEGABYTES = 400
_MAX_XML_MEGABYTES = 50
_ADVICE = "Split it into several files."
_KINDS = {"alphaLc": "a", "alphaUc": "A", "romanLc": "i", "romanUc": "I"}
_ON_EVERY_SLIDE = ("SLIDE_NUMBER", "FOOTER", "DATE")
_BULLETED = ("BODY", "OBJECT")


def convert(path: Path) -> Converted:
    with open_archive(path) as archive:
        sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
        xml = sum(size for name, size in sizes.items() if name.endswith((".xml", ".rels")))
    check_size(sum(sizes.values()), path.stat().st_size, _MAX_MEGABYTES, _ADVICE)
    check_size(xml, path.stat().st_size, _MAX_XML_MEGABYTES, _ADVICE)
    deck = _Deck()
    try:
        slides = pptx.Presentation(str(path)).slides
        page = "".join(deck.slide(slide, number) for number, slide in enumerate(slides, 1))
    except Exception as error:  # A damaged file can fail in python-pptx with any error.
        raise Invalid("The PowerPoint file is damaged. Save it again, as pptx.") from error
    converted = html.convert(page)
    converted.title = deck.title
    converted.left_out += deck.left_out
    return converted


class _Deck:
    def __init__(self) -> None:
        self.title = ""
        self.left_out: Counter[str] = Counter()

    def slide(self, slide: Any, number: int) -> str:
        if slide.element.get("show") in ("0", "false"):
            self.left_out["hidden slide"] += 1
            return ""
        title = slide.shapes.title
        heading = " ".join(title.text_frame.text.split()) if title is not None else ""
        if number == 1:
            self.title = heading
        body = "".join(self._shapes([shape for shape in slide.shapes if shape != title]))
        notes = slide.notes_slide.notes_text_frame if slide.has_notes_slide else None
        if notes is not None and notes.text.strip():
            body += f"<h3>Notes</h3>{_paragraphs(notes, bulleted=False)}"
        has_text = heading or "<p>" in body or "<li" in body
        return f"<h2>{escape(heading) or f'Slide {number}'}</h2>" * bool(has_text) + body

    def _shapes(self, shapes: Any) -> Iterator[str]:
        for shape in sorted(shapes, key=lambda shape: (shape.top or 0, shape.left or 0)):
            role = shape.placeholder_format.type.name if shape.is_placeholder else None
            tag = shape.element.tag.rpartition("}")[2]
            if tag == "grpSp":
                yield from self._shapes(shape.shapes)
            elif tag == "pic":
                self.left_out["image"] += 1
            elif tag == "graphicFrame" and shape.has_table:
                yield _table(shape.table)
            elif tag == "graphicFrame":
                self.left_out["chart" if shape.has_chart else "diagram"] += 1
            elif shape.has_text_frame and role not in _ON_EVERY_SLIDE:
                yield _paragraphs(shape.text_frame, bulleted=role in _BULLETED)


def _table(table: Any) -> str:
    rows = (
        "".join(
            f'<td rowspan="{cell.span_height}" colspan="{cell.span_width}">'
            f"{_paragraphs(cell.text_frame, bulleted=False)}</td>"
            for cell in row.cells
            if not cell.is_spanned
        )
        for row in table.rows
    )
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _paragraphs(frame: Any, bulleted: bool) -> str:
    written = ""
    lists: list[tuple[int, str]] = []  # The depth and opening tag of each list that is open.
    for paragraph in frame.paragraphs:
        if not paragraph.text.strip():
            continue
        opening = _list_tag(paragraph._p, bulleted)
        place = (paragraph.level, opening) if opening else (-1, "")
        while lists and lists[-1][0] >= place[0] and lists[-1] != place:
            written += f"</li></{lists.pop()[1][1:3]}>"
        if not opening:
            written += f"<p>{_runs(paragraph)}</p>"
        elif lists and lists[-1] == place:
            written += f"</li><li>{_runs(paragraph)}"
        else:
            lists.append(place)
            written += f"{opening}<li>{_runs(paragraph)}"
    return written + "".join(f"</li></{opening[1:3]}>" for _, opening in reversed(lists))


def _list_tag(paragraph: Any, bulleted: bool) -> str | None:
    for counter in paragraph.xpath("a:pPr/a:buAutoNum"):
        kind = _KINDS.get(counter.get("type", "")[:7], "1")
        return f'<ol type="{kind}" start="{escape(counter.get("startAt", "1"))}">'
    if paragraph.xpath("a:pPr/a:buNone"):
        return None
    return "<ul>" if bulleted or paragraph.xpath("a:pPr/a:buChar") else None


def _runs(paragraph: Any) -> str:
    runs = {run._r: run for run in paragraph.runs}
    written = ""
    for element in paragraph._p.content_children:
        text = escape(element.text).replace("\v", "<br>")
        if (run := runs.get(element)) is not None:
            font = element.get_or_add_rPr()
            if font.get("strike", "noStrike") != "noStrike":
                text = f"<del>{text}</del>"
            if (baseline := font.get("baseline", "0")).strip("0%"):
                text = f"<sub>{text}</sub>" if baseline.startswith("-") else f"<sup>{text}</sup>"
            if element.xpath("a:rPr/a:hlinkClick[@r:id != '' and not(@action)]"):
                text = f'<a href="{escape(run.hyperlink.address)}">{text}</a>'
        written += text
    return written
