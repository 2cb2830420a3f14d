"""A Word file, which mammoth turns into HTML."""

import io
import re
from collections import Counter
from pathlib import Path
from zipfile import ZipFile

import mammoth
from lxml import etree

from app.errors import Invalid
from app.transfer.reading.formats.archives import check_size, open_archive

from . import html
from .converted import Converted
from .word_markup import make_plain
from .word_numbering import NAMESPACES, W, labels_as_html, write_labels

# mammoth holds about thirty times the size of the XML in memory.
_MAX_MEGABYTES = 20
_STYLES = "p[style-name='Title'] => h1:fresh"
_BODY = re.compile(r"word/document\d*\.xml")
_NOTES = "word/footnotes.xml", "word/endnotes.xml"
_BACK_LINK = re.compile(r'<a href="#(?:foot|end)note-ref-\d+">↑</a>')
_HIDDEN_RUNS = "//w:r[w:t and w:rPr/w:vanish[not(@w:val='0' or @w:val='false')]]"
# LibreOffice may raise or lower text by an offset, which mammoth ignores.
_SHIFTED_DIGITS = (
    "//w:r[translate(w:t, '0123456789+-', '') = '']/w:rPr[not(w:vertAlign[@w:val != 'baseline'])]"
    "/w:position[@w:val >= 4 or @w:val <= -4]"
)
_LEFT_OUT = {
    "comment": "//w:commentReference",
    "tracked deletion": "//w:del[w:r]",
    "equation": "//*[local-name()='oMath']",
    "chart": "//*[local-name()='chart']",
    "diagram": "//*[local-name()='relIds']",
    "hidden text": _HIDDEN_RUNS,
}


def convert(path: Path) -> Converted:
    with open_archive(path) as archive:
        parts = [e for e in archive.infolist() if e.filename.endswith((".xml", ".rels"))]
        size = sum(entry.file_size for entry in parts)
        check_size(size, path.stat().st_size, _MAX_MEGABYTES, "Split it into several files.")
        try:
            page, left_out = _as_html({entry.filename: archive.read(entry) for entry in parts})
        except Exception as error:  # A damaged file can fail in mammoth with any error.
            raise Invalid("The Word file is damaged. Save it again.") from error
    converted = html.convert(page)
    converted.left_out += left_out
    return converted


def _as_html(parts: dict[str, bytes]) -> tuple[str, Counter[str]]:
    parser = etree.XMLParser(resolve_entities=False)
    body_name = next(filter(_BODY.fullmatch, parts))
    body, numbering, styles = (
        etree.fromstring(parts.get(name, b"<none/>"), parser)
        for name in (body_name, "word/numbering.xml", "word/styles.xml")
    )
    notes = {name: etree.fromstring(parts[name], parser) for name in _NOTES if name in parts}
    for part in (body, *notes.values()):
        make_plain(part, styles)
    left_out = Counter(
        {name: len(body.xpath(query, namespaces=NAMESPACES)) for name, query in _LEFT_OUT.items()}
    )
    for run in body.xpath(_HIDDEN_RUNS, namespaces=NAMESPACES):
        run.getparent().remove(run)
    for double in body.iter(f"{W}dstrike"):
        if double.get(f"{W}val") not in ("0", "false"):
            double.tag = f"{W}strike"
            double.getparent().insert(0, double)  # type: ignore[union-attr]
    for position in body.xpath(_SHIFTED_DIGITS, namespaces=NAMESPACES):
        way = "subscript" if position.get(f"{W}val").startswith("-") else "superscript"
        position.getparent().insert(0, etree.Element(f"{W}vertAlign", {f"{W}val": way}))
    write_labels(body, numbering, styles)
    rewritten = {name: etree.tostring(part) for name, part in (notes | {body_name: body}).items()}
    copy = io.BytesIO()
    with ZipFile(copy, "w") as archive:
        for name, content in (parts | rewritten).items():
            archive.writestr(name, content)
    result = mammoth.convert_to_html(
        copy,
        style_map=_STYLES,
        include_embedded_style_map=False,
        convert_image=mammoth.images.img_element(lambda _: {}),
    )
    return _BACK_LINK.sub("", labels_as_html(result.value)), left_out
