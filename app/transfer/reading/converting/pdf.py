"""The text of a PDF, with a warning for each kind of page that it may not do justice to."""

import ctypes
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing
from itertools import groupby, pairwise
from pathlib import Path

import pypdfium2 as pdfium
from pypdfium2 import raw

from app.errors import Invalid
from app.lib.limits import MAX_DOCUMENT, MAX_URL
from app.transfer.reading.formats import markup

from .converted import Converted
from .right_to_left import RIGHT_TO_LEFT, Glyph, in_reading_order

_SCANNED = "Left out, as there is only an image and no text: {}. Run text recognition first."
_REORDERED = "Check the word order of the right-to-left text, which a PDF does not record: {}."
_TABULAR = (
    "A PDF does not record tables, so their rows are read as lines and an empty cell leaves no "
    "trace: {}. Import the original file if you have it."
)
# A scan may carry a page number or a stamp as real text.
_MAX_STAMP_LENGTH = 40
# PDFium is not thread-safe.
_lock = threading.Lock()


def convert(path: Path) -> Converted:
    with _lock:
        try:
            with closing(pdfium.PdfDocument(path)) as pdf:
                converted = _read(pdf)
        except pdfium.PdfiumError as error:
            if error.err_code == raw.FPDF_ERR_PASSWORD:
                raise Invalid("The PDF has a password. Save a copy without one.") from None
            raise Invalid("The PDF cannot be read: it is damaged or cut short.") from None
    if not converted.text:
        raise Invalid("The PDF has no text. If it is a scan, run text recognition on it first.")
    return converted


def _read(pdf: pdfium.PdfDocument) -> Converted:
    texts, length = [], 0
    noted: dict[str, list[int]] = defaultdict(list)
    left_out: Counter[str] = Counter()
    for index in range(len(pdf)):
        with closing(pdf[index]) as page, closing(page.get_textpage()) as layer:
            text = _text(pdf, page, layer)
            images = list(page.get_objects([raw.FPDF_PAGEOBJ_IMAGE]))
            if _is_scanned(page, text, images):
                noted[_SCANNED].append(index + 1)
            else:
                left_out["image"] += len(images)
            if RIGHT_TO_LEFT.search(text):
                noted[_REORDERED].append(index + 1)
            elif _has_columns(layer):
                noted[_TABULAR].append(index + 1)
        texts.append(text)
        if (length := length + len(text)) > MAX_DOCUMENT:
            raise Invalid(f"The PDF holds more than {MAX_DOCUMENT:,} characters. Split it.")
    title = pdf.get_metadata_value("Title").strip()
    return Converted(
        "\n\n".join(filter(None, texts)),
        "" if title.lower() == "untitled" else title,
        [warning.format(_page_list(pages)) for warning, pages in noted.items()],
        left_out,
    )


def _text(pdf: pdfium.PdfDocument, page: pdfium.PdfPage, layer: pdfium.PdfTextPage) -> str:
    text = layer.get_text_range()
    if RIGHT_TO_LEFT.search(text):
        text = in_reading_order(_glyphs(layer))
    text = _with_links(text, pdf, page, layer)
    # PDFium joins a word that a hyphen broke across lines, and leaves this mark for the hyphen.
    lines = text.replace("\ufffe", "-").replace("\x02", "-").splitlines()
    return "\n".join(line.rstrip() for line in lines).strip()


def _glyphs(layer: pdfium.PdfTextPage) -> Iterator[Glyph]:
    for index in range(layer.count_chars()):
        code = raw.FPDFText_GetUnicode(layer, index)
        if code and code <= 0x10FFFF and not raw.FPDFText_IsGenerated(layer, index):
            yield Glyph(chr(code), *layer.get_charbox(index, loose=True))


def _with_links(
    text: str, pdf: pdfium.PdfDocument, page: pdfium.PdfPage, layer: pdfium.PdfTextPage
) -> str:
    """A link goes on its words where they stand once on the page, and otherwise below the text."""
    position, link, area = ctypes.c_int(0), raw.FPDF_LINK(), raw.FS_RECTF()
    address = ctypes.create_string_buffer(MAX_URL)
    below: dict[str, None] = {}
    while raw.FPDFLink_Enumerate(page, position, link):
        action = raw.FPDFLink_GetAction(link)
        if not 1 < raw.FPDFAction_GetURIPath(pdf, action, address, MAX_URL) <= MAX_URL:
            continue
        raw.FPDFLink_GetAnnotRect(link, area)
        middle = (area.top + area.bottom) / 2
        words = layer.get_text_bounded(area.left + 1, middle - 1, area.right - 1, middle + 1)
        label = " ".join(words.split()).rstrip(".,;:")
        linked = markup.link(label, address.value.decode(errors="replace"))
        if label and text.count(label) == 1:
            text = text.replace(label, linked)
        elif linked != label:
            below[linked] = None
    return "\n".join([text, *below])


def _is_scanned(page: pdfium.PdfPage, text: str, images: list[pdfium.PdfObject]) -> bool:
    if not text:
        return next(page.get_objects(), None) is not None
    boxes = (image.get_bounds() for image in images)
    covered = sum((right - left) * (top - bottom) for left, bottom, right, top in boxes)
    return len(text) <= _MAX_STAMP_LENGTH and covered > page.get_width() * page.get_height() / 2


def _has_columns(layer: pdfium.PdfTextPage) -> bool:
    """True if text goes on after a wide gap in several lines. A bullet before a gap is no cell."""
    lines = set()
    boxes = map(layer.get_rect, range(layer.count_rects()))
    for (left, bottom, right, top), (next_left, next_bottom, _, next_top) in pairwise(boxes):
        height = max(top - bottom, next_top - next_bottom)
        same_line = next_bottom < (top + bottom) / 2 < next_top
        if same_line and next_left - right > 1.2 * height and right - left > 1.5 * height:
            lines.add(round(bottom / max(height, 1)))
    return len(lines) > 1


def _page_list(pages: list[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(pages), lambda p: p[1] - p[0])]
    listed = (", ".join(map(str, r)) if len(r) < 5 else f"{r[0]} to {r[-1]}" for r in runs)
    return f"{'page' if len(pages) == 1 else 'pages'} {', '.join(listed)}"
