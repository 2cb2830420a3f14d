"""Reads one file of the knowledge base: a document, or rows of them."""

from pathlib import Path

from app.errors import Invalid

from .columns import Schema
from .dates import DateReader
from .detect import open_source
from .document_files import DocumentFile, document_format
from .options import ReadOptions
from .reading import Reading
from .records import DocumentRecord
from .source import Source
from .values import Fields, choice, required_text, text

SCHEMA = Schema(
    fields={
        "text": "content body page_content markdown description",
        "id": "document_id doc_id",
        "title": "name subject heading",
        "url": "link source_url",
        "kind": "",
        "application": "app",
        "created_at": "created timestamp date",
    },
    required=("text",),
    prose=("title", "application"),
    markdown=("text",),
)
_TITLE_LENGTH = 80


class DocumentReading(Reading[DocumentRecord]):
    schema = SCHEMA

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._dates = DateReader(options.date_order)
        super().__init__(source, options)

    def _observe(self, row: int, fields: Fields) -> None:
        self._dates.observe(row, fields.get("created_at"))

    def _settle(self) -> None:
        self._dates.settle()

    def _build(self, row: int, fields: Fields) -> DocumentRecord:
        body = required_text(fields, "text")
        return DocumentRecord(
            row=row,
            id=text(fields, "id"),
            title=text(fields, "title") or body.lstrip().partition("\n")[0][:_TITLE_LENGTH],
            text=body,
            url=text(fields, "url"),
            kind=choice(fields, "kind", ("article", "incident")) or "article",
            application=text(fields, "application"),
            created_at=self._dates.read(fields, "created_at"),
        )


def read_file(path: Path, name: str, options: ReadOptions) -> DocumentReading:
    found = document_format(path, name)
    if found is None:
        return DocumentReading(open_source(path, SCHEMA, options), options)
    if found == "text" and (rows := _rows_saved_as_text(path, options)):
        return rows
    return DocumentReading(DocumentFile(path, name, found, options.encoding), ReadOptions())


def _rows_saved_as_text(path: Path, options: ReadOptions) -> DocumentReading | None:
    """Spreadsheets save tab-separated rows as .txt."""
    try:
        source = open_source(path, SCHEMA, options)
        columns = SCHEMA.match(source.headers, options.columns)
    except Invalid:
        return None
    is_table = "text" in columns and len(columns) > 1
    return DocumentReading(source, options) if is_table else None
