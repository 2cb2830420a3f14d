"""One document file, as the row of one document."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from app.errors import Invalid

from .converting import markdown
from .converting.converted import Converted, left_out_warnings
from .detect import PDF_MARK, first_bytes, refuse_unreadable
from .formats.archives import ZIP_MARKS, archive_kind
from .formats.encoding import find_encoding, is_utf8
from .records import Skipped
from .source import MAX_ROW_CHARACTERS, Row, Source, TextFile

_FORMATS = dict.fromkeys((".md", ".markdown", ".mdx"), "Markdown")
_FORMATS |= dict.fromkeys((".txt", ".text", ".rst"), "text")
_FORMATS |= dict.fromkeys((".html", ".htm", ".xhtml"), "HTML")
_FORMATS |= {".pdf": "PDF", ".docx": "Word", ".pptx": "PowerPoint"}

_HTML_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html)", re.IGNORECASE)
_DECLARED = re.compile(rb"<(?:meta|\?xml)[^>]+(?:charset|encoding)=[\"']?([\w-]+)", re.IGNORECASE)
_NOTION_ID = re.compile(r" [0-9a-f]{32}(?:_all)?$")


def document_format(path: Path, name: str) -> str | None:
    start = first_bytes(path)
    if start.startswith(PDF_MARK):
        return "PDF"
    if start.startswith(ZIP_MARKS):
        return kind if (kind := archive_kind(path)) in ("Word", "PowerPoint") else None
    refuse_unreadable(start)
    return "HTML" if _HTML_START.match(start) else _FORMATS.get(PurePosixPath(name).suffix.lower())


def title_from_name(name: str) -> str:
    return _NOTION_ID.sub("", PurePosixPath(name).stem)


class DocumentFile(Source):
    def __init__(self, path: Path, name: str, found: str, encoding: str | None) -> None:
        super().__init__()
        self.format = found
        converted = self._convert(path, PurePosixPath(name).suffix.lower(), encoding)
        self.own_warnings = [*self.warnings, *converted.warnings]
        self.left_out = converted.left_out
        self.warnings = [*self.own_warnings, *left_out_warnings(self.left_out)]
        title = converted.title or markdown.opening_heading(converted.text) or title_from_name(name)
        self.values = converted.settings | {"id": name, "title": title, "text": converted.text}

    def _convert(self, path: Path, suffix: str, encoding: str | None) -> Converted:
        # These libraries are slow to load, and most processes never need them.
        if self.format == "PDF":
            from .converting import pdf

            return pdf.convert(path)
        if self.format == "Word":
            from .converting import word

            return word.convert(path)
        if self.format == "PowerPoint":
            from .converting import slides

            return slides.convert(path)
        if self.format == "HTML":
            from .converting import html

            return html.convert(self._text(path, encoding or _declared_encoding(path)))
        return markdown.convert(self._text(path, encoding), suffix)

    def _text(self, path: Path, encoding: str | None) -> str:
        if path.stat().st_size > MAX_ROW_CHARACTERS:
            raise Invalid(f"The file is larger than {MAX_ROW_CHARACTERS // 1_000_000} MB.")
        file = TextFile(path, find_encoding(path, encoding))
        self.encoding = file.encoding.name
        if file.encoding.warning:
            self.warnings.append(file.encoding.warning)
        return "\n".join(line.rstrip() for line in file.lines())

    def rows(self) -> Iterator[Row | Skipped]:
        yield 1, self.values


def _declared_encoding(path: Path) -> str | None:
    """Returns the encoding that an HTML page declares, unless it was saved again as UTF-8."""
    declared = _DECLARED.search(first_bytes(path))
    if not declared or is_utf8(path):
        return None
    try:
        name = codecs.lookup(declared[1].decode()).name
    except LookupError:
        return None
    return None if name.startswith("utf") else name
