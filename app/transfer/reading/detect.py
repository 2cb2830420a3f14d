"""Recognises a file's format from its content."""

import re
from pathlib import Path

from app.errors import Invalid

from .columns import Schema
from .formats.archives import ZIP_MARKS, archive_kind
from .formats.delimited import Delimited
from .formats.encoding import find_encoding
from .formats.json_document import JsonDocument, holds_rows
from .formats.json_lines import JsonLines
from .formats.json_values import parse_json
from .options import ReadOptions
from .records import BadRow
from .source import Source, TextFile
from .workbook import Workbook

PDF_MARK = b"%PDF-"
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old Excel, Word or PowerPoint file, or one with a password. Save it "
    "as xlsx, docx or pptx, with no password",
    **dict.fromkeys(
        (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ"), "compressed. Unpack it first"
    ),
    b"{\\rtf": "in Rich Text Format. Save it as docx",
    b"PAR1": "a Parquet file. Save it as JSON Lines or CSV",
    PDF_MARK: "a PDF, which can be imported only as a document",
}
_OTHER_ARCHIVES = {
    "xlsb": "a binary Excel workbook. Save it as xlsx or CSV",
    "OpenDocument": "in an OpenDocument format. Save it as xlsx, docx or pptx",
    "Word": "a Word file, which can be imported only as a document",
    "PowerPoint": "a PowerPoint file, which can be imported only as a document",
    "zip": "a zip archive, which can hold only documents. Unpack it, and import each file",
}
_ARRAY_START = re.compile(r'\[\s*(?:[\[\]{"]|null\b|-?\d+\s*[,\]]|$)')
_OBJECT_START = re.compile(r"\{(?!\{|\w+\})")  # Not a placeholder such as {name}.
_ABOVE_JSON = re.compile(r"(?://|```).*\s+(?:\[\s*)?\{\s*\"")
_HEAD_CHARACTERS = 1 << 20


def first_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise Invalid(f"{path} is a folder. Name one file in it.")
    try:
        with path.open("rb") as file:
            return file.read(1024)
    except OSError as error:
        raise Invalid(f"Cannot read {path}: {error.strerror}.") from None


def refuse_unreadable(start: bytes) -> None:
    for mark, problem in _UNREADABLE.items():
        if start.startswith(mark):
            raise Invalid(f"The file is {problem}.")


def open_source(path: Path, schema: Schema, options: ReadOptions) -> Source:
    start = first_bytes(path)
    if start.startswith(ZIP_MARKS):
        if (kind := archive_kind(path)) != "xlsx":
            raise Invalid(f"The file is {_OTHER_ARCHIVES[kind]}.")
        return Workbook(path, schema, options)
    refuse_unreadable(start)
    file = TextFile(path, find_encoding(path, options.encoding))
    with file.open() as stream:
        head = stream.read(_HEAD_CHARACTERS).lstrip("\ufeff \t\r\n")
    lines = [line.strip() for line in re.split(r"[\r\n]\s*", head, maxsplit=20)[:20] if line]
    if not lines:
        raise Invalid("The file is empty.")
    if _is_json_lines(lines, schema):
        return JsonLines(file)
    if _OBJECT_START.match(head) or _ARRAY_START.match(head):
        return JsonDocument(file, schema)
    if _ABOVE_JSON.match(head):
        raise Invalid("The JSON starts with a comment or a code fence. Remove that line.")
    return Delimited(file, schema, options)


def _is_json_lines(lines: list[str], schema: Schema) -> bool:
    try:
        first = parse_json(lines[0].removesuffix(","), "the line")
    except BadRow:
        first = None
    if isinstance(first, dict):
        lists = (key for key, value in first.items() if isinstance(value, list))
        return not any(holds_rows(key, first, schema) for key in lists)
    # The first line may be a bad row, or the start of something that spans many lines.
    if lines[0].endswith(("[", "{")) or (first is None and lines[0].startswith("[{")):
        return False
    if lines[0].startswith('{"') and len(lines) == 1:
        return False
    objects = sum(line.startswith("{") and line.endswith("}") for line in lines[1:])
    return objects > 0 and objects >= (len(lines) - 1) / 2
