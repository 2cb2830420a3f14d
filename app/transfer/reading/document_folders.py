"""Reads the knowledge base from a folder, a zip archive or one file."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath

from app.errors import Invalid
from app.lib.limits import MAX_DOCUMENT

from .columns import Schema, fold
from .converting.converted import left_out_warnings
from .detect import first_bytes, open_source
from .document_files import DocumentFile, document_format, title_from_name
from .documents import SCHEMA, DocumentReading, read_file
from .folders import Unpacked, files_in_folder
from .formats.archives import ZIP_MARKS, archive_kind
from .formats.encoding import is_utf8
from .options import NeedsOption, ReadOptions
from .reading import Records
from .records import DocumentRecord, FilePlace, Skipped

_ANY_TABLE = Schema(fields={}, required=())
_ROW_FILES = (".csv", ".tsv", ".xlsx", ".json", ".jsonl", ".ndjson")
_UNSUPPORTED = "It is not Markdown, text, HTML, PDF, Word, PowerPoint or a table."


def read_documents(path: Path, options: ReadOptions) -> Records[DocumentRecord]:
    if path.is_dir():
        return FolderReading(files_in_folder(path), options)
    if _is_zip(path):
        return ZipReading(path, options)
    return read_file(path, options.file_name or path.name, options)


def _is_zip(path: Path) -> bool:
    return first_bytes(path).startswith(ZIP_MARKS) and archive_kind(path) == "zip"


class FolderReading(Records[DocumentRecord]):
    """Each file is read only when its turn comes, so the total and the warnings grow meanwhile.

    A record's row is the number of its file.
    """

    format = "folder"
    opens_zips = True

    def __init__(self, files: Mapping[str, Path], options: ReadOptions) -> None:
        super().__init__()
        if not files:
            raise Invalid("The folder has no files.")
        self.files, self._options = files, options
        self.total = len(files)
        self._left_out: Counter[str] = Counter()

    def __iter__(self) -> Iterator[DocumentRecord | Skipped]:
        self.total, self._left_out = len(self.files), Counter()
        self.warnings.clear()
        for number, name in enumerate(sorted(self.files), 1):
            for place, record in enumerate(self._read(name, self.files[name], self.opens_zips)):
                self.total += place > 0
                yield replace(record, row=number)
        self.warnings += left_out_warnings(self._left_out)

    def _read(self, name: str, path: Path, opens_zips: bool) -> Iterator[DocumentRecord | Skipped]:
        try:
            if not _is_zip(path):
                yield from self._read_file(name, path)
            elif opens_zips:
                unpacked = Unpacked(path)
                for inner in sorted(unpacked.files):
                    yield from self._read(f"{name}/{inner}", unpacked.files[inner], False)
            else:
                raise Invalid("It is a zip archive inside another. Import it by itself.")
        except Invalid as problem:
            yield Skipped(0, str(problem), FilePlace(name))

    def _read_file(self, name: str, path: Path) -> Iterator[DocumentRecord | Skipped]:
        # A folder mixes encodings: the chosen one is for the files that need it.
        encoding = None if not self._options.encoding or is_utf8(path) else self._options.encoding
        options = replace(self._options, encoding=encoding)
        if found := document_format(path, name):
            file = DocumentFile(path, name, found, encoding)
            if not file.values["text"]:
                raise Invalid("It has no text.")
            self._left_out += file.left_out
            self._warn(name, file.own_warnings)
            for record in DocumentReading(file, ReadOptions()):
                yield replace(record, file=FilePlace(name))
        elif PurePosixPath(name).suffix.lower() in _ROW_FILES:
            yield from self._rows(name, path, options)
        else:
            raise Invalid(_UNSUPPORTED)

    def _rows(
        self, name: str, path: Path, options: ReadOptions
    ) -> Iterator[DocumentRecord | Skipped]:
        """Rows with a text are documents. Any other table, such as a Notion database, is one."""
        source = open_source(path, SCHEMA, options)
        try:
            rows = DocumentReading(source, options)
        except NeedsOption as question:
            if question.option != "columns":
                raise
            rows = None
        # Many a table has a description among columns that matter as much.
        if rows and (options.columns or fold(rows.columns.get("text", "")) != "description"):
            self._warn(name, rows.warnings)
            for record in rows if rows.total else [Skipped(1, "It has no rows.")]:
                if isinstance(record, Skipped):
                    record = replace(record, reason=rows.with_header(record.reason))
                yield replace(record, file=FilePlace(name, record.row))
        elif source.headers:
            yield self._table(name, path, options)
        else:
            raise Invalid("Its rows have no text. Import it by itself to choose their columns.")

    def _table(self, name: str, path: Path, options: ReadOptions) -> DocumentRecord:
        source = open_source(path, _ANY_TABLE, replace(options, columns={}))
        lines, length = [_line(source.headers), _line(["---"] * len(source.headers))], 0
        for row in source.rows():
            if isinstance(row, Skipped):
                raise Invalid(f"Row {row.row} cannot be read: {row.reason}.")
            lines.append(_line(row[1].values()))
            if (length := length + len(lines[-1])) > MAX_DOCUMENT:
                raise Invalid(f"The table holds more than {MAX_DOCUMENT:,} characters. Split it.")
        self._warn(name, source.warnings)
        title, text = title_from_name(name), "\n".join(lines)
        return DocumentRecord(row=1, id=name, title=title, text=text, file=FilePlace(name))

    def _warn(self, name: str, warnings: list[str]) -> None:
        self.warnings += [f"{name}: {warning}" for warning in warnings]


class ZipReading(FolderReading):
    format = "zip archive"
    opens_zips = False

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._unpacked = Unpacked(path)  # Its files last as long as it does.
        super().__init__(self._unpacked.files, options)


def _line(cells: Iterable[str]) -> str:
    escaped = (cell.replace("|", "\\|").replace("\n", "<br>") for cell in cells)
    return f"| {' | '.join(escaped)} |"
