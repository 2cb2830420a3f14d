"""An xlsx workbook: the sheet whose header fits best, with every cell as the text that it shows.

No library reads it: calamine gives neither formats nor links and fills the grid up to the farthest
cell, and openpyxl gives links and merged cells only once it holds every cell in memory.
"""

import pickle
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from xml.parsers.expat import ExpatError

from app.errors import Invalid
from app.lib.text import plural
from app.transfer.reading.columns import Schema, fold
from app.transfer.reading.formats import markup
from app.transfer.reading.formats.archives import DAMAGE, check_size, open_archive
from app.transfer.reading.options import NeedsOption, ReadOptions
from app.transfer.reading.records import BadRow, Skipped
from app.transfer.reading.source import Row, Source
from app.transfer.reading.table import Cells, Header, find_header, named_rows

from .parts import Book, SheetPart
from .sheet import Area, Cell, Sheet, SheetRow, cell_name

_MAX_MEGABYTES = 200
_ADVICE = "Save the sheet as CSV, which has no such limit."
# A cell farther to the right than this is a stray, and belongs to no table.
_MAX_COLUMNS = 1000


class Workbook(Source):
    format = "xlsx"

    def __init__(self, path: Path, schema: Schema, options: ReadOptions) -> None:
        super().__init__()
        self._schema, self._options = schema, options
        # The rows wait in a file, as they are gone through several times and XML is slow to parse.
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._spool.close)
        self._offsets: list[int] = []
        with open_archive(path) as archive:
            xml = [e for e in archive.infolist() if "/media/" not in e.filename]
            check_size(sum(e.file_size for e in xml), path.stat().st_size, _MAX_MEGABYTES, _ADVICE)
            try:
                book = Book(archive)
                self._load(book, self._choose_sheet(book))
            except (*DAMAGE, ExpatError, LookupError):
                raise Invalid("The workbook is damaged. Save it again, as xlsx or CSV.") from None

    def _choose_sheet(self, book: Book) -> SheetPart:
        found: dict[SheetPart, Header] = {}
        for part in book.sheets:
            rows = map(_as_shown, chain.from_iterable(Sheet(book, part).batches()))
            if header := find_header(rows, self._schema, self._options):
                found[part] = header
        if not found:
            raise Invalid("The workbook is empty.")
        self.sheets = [part.name for part in found]
        wanted = self._options.sheet
        named = [part for part in found if part.name == wanted] or [
            part for part in found if not wanted or fold(part.name) == fold(wanted)
        ]
        if not named:
            listed = ", ".join(self.sheets)
            raise NeedsOption(f"No sheet is named {wanted}. The sheets: {listed}.", "sheet")
        chosen = max(named, key=lambda part: (found[part].fit[0], not part.is_hidden))
        self._header = found[chosen]
        self._header.describe(self)
        if others := [part.name for part in found if part is not chosen]:
            self.warnings.append(
                f"Only the sheet {chosen.name} is imported, not {', '.join(others)}. "
                "Choose another with --sheet."
            )
        return chosen

    def _load(self, book: Book, part: SheetPart) -> None:
        # Cells cannot slip into the wrong column here, so one without a heading spoils no row.
        names = self.headers + [f"column {n + 1}" for n in range(len(self.headers), _MAX_COLUMNS)]
        columns = self._schema.match(names, self._schema.chosen(self._options))
        self._fields = {names.index(header): field for field, header in columns.items()}
        shown = (*self._schema.prose, *self._schema.markdown)
        sheet = Sheet(
            book, part, {at for at in range(_MAX_COLUMNS) if self._fields.get(at) not in shown}
        )
        used: set[int] = set()
        stray = None
        for batch in sheet.batches():
            # Many cells may share one long text, so a small file can still hold too much.
            if sheet.characters > _MAX_MEGABYTES * 1_000_000:
                raise Invalid(f"The sheet holds more than {_MAX_MEGABYTES} MB of text. {_ADVICE}")
            for number, cells in batch:
                used.update(cells)
                if not stray and max(cells) >= _MAX_COLUMNS:
                    stray = cell_name(max(cells), number)
            self._offsets.append(self._spool.tell())
            pickle.dump(batch, self._spool)
        width = max((column + 1 for column in used if column < _MAX_COLUMNS), default=0)
        self.headers = names[: max(width, len(self.headers))]
        self.empty_columns = {name for at, name in enumerate(self.headers) if at not in used}
        self._merged = [area for area in sheet.merged if area.top > self._header.row]
        self._links = sheet.links
        if stray:
            self.warnings.append(f"Text far outside the table is not imported, as in {stray}.")
        if sheet.hidden_rows:
            hidden = plural(sheet.hidden_rows, "hidden row")
            self.warnings.append(f"The sheet has {hidden}. Hidden rows are imported too.")

    def rows(self) -> Iterator[Row | Skipped]:
        return named_rows(self._cells(), self._header, self.headers, self._schema)

    def _spooled(self) -> Iterator[SheetRow]:
        for offset in self._offsets:
            self._spool.seek(offset)
            yield from pickle.load(self._spool)

    def _cells(self) -> Iterator[Cells | Skipped]:
        # A merged cell serves each of its rows, but not each column: a section title has no answer.
        merged = _ByColumn((area, "") for area in self._merged)
        links = _ByColumn(self._links)
        above: dict[int, tuple[int, str]] = {}
        for number, cells in self._spooled():
            try:
                texts = self._texts(number, cells, links)
            except BadRow as problem:
                yield Skipped(number, str(problem))
                continue
            for column in merged.columns if any(texts) else ():
                if column < len(texts) and (found := merged.at(column, number)):
                    if found[0].top == number:
                        above[column] = number, texts[column]
                    elif column in above and above[column][0] == found[0].top:
                        texts[column] = above[column][1]
            yield number, texts

    def _texts(self, number: int, cells: dict[int, str | Cell], links: "_ByColumn") -> list[str]:
        texts = [""] * (width := len(self.headers))
        for column, cell in cells.items():
            if column >= width:
                continue
            link = links.at(column, number) if self._links else None
            if link or not isinstance(cell, str):
                styled = Cell(cell, cell) if isinstance(cell, str) else cell
                cell = self._text(column, styled, link[1] if link else None)
            texts[column] = cell
        return texts

    def _text(self, column: int, cell: Cell, link: str | None) -> str:
        field, link = self._fields.get(column), link or cell.link
        if field is None:
            return cell.shown
        if cell.fault:
            if field in self._schema.required:
                raise BadRow(f"{field} {cell.fault}")
            self.warn(f"Cells of {self.headers[column]} that hold an error are read as empty.")
        if field in self._schema.markdown:
            shown = markup.struck(cell.shown) if cell.is_struck else cell.shown
            return markup.link(shown, link) if link else shown
        if link and field == "url":
            return link
        if link and markup.link(cell.shown, link) != cell.shown:
            self.warn(f"The links in {self.headers[column]} are left out, and their text is kept.")
        # A date, a rating or an id needs its exact value, though an id keeps its leading zeros.
        is_padded = cell.shown.lstrip("0") == cell.value
        return cell.shown if field in self._schema.prose or is_padded else cell.value


class _ByColumn:
    """Finds the area that covers a cell, for rows that are asked about from the top down."""

    def __init__(self, areas: Iterable[tuple[Area, str]]) -> None:
        self.columns: dict[int, list[tuple[Area, str]]] = defaultdict(list)
        for area, address in sorted(areas, key=lambda pair: -pair[0].top):
            self.columns[area.left].append((area, address))

    def at(self, column: int, row: int) -> tuple[Area, str] | None:
        waiting = self.columns.get(column)
        while waiting and waiting[-1][0].bottom < row:
            waiting.pop()
        return waiting[-1] if waiting and waiting[-1][0].top <= row else None


def _as_shown(row: SheetRow) -> Cells:
    number, cells = row
    shown = {at: cell if isinstance(cell, str) else cell.shown for at, cell in cells.items()}
    width = max((at + 1 for at in shown if at < _MAX_COLUMNS), default=0)
    return number, [shown.get(at, "") for at in range(width)]
