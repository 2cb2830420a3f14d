"""What CSV and xlsx share: finding the header, and naming the cells below it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from app.transfer.spreadsheet_cells import unescape, unescape_gradio

from .columns import Schema, has_headers
from .options import ReadOptions
from .records import Skipped
from .source import Row, Source

Cells = tuple[int, list[str]]

_SEARCHED_ROWS = 50
_SPACES = " \t\xa0\u202f\u200b\u3000\ufeff\x1a"
_BLANK = _SPACES + "\r\n"
_SENTENCE_END = re.compile(r"\s.*[?.!؟]$|[？。！]$")


@dataclass(frozen=True)
class Header:
    row: int  # 0 where the file has none.
    cells: list[str]
    rows_above: int
    # How well it fits: required fields found, all fields found, cells filled.
    fit: tuple[int, int, int]

    @property
    def names(self) -> list[str]:
        """A different name for each column, up to the last one that has a heading."""
        names: dict[str, None] = {}
        for place, cell in enumerate(self.cells[: _filled_width(self.cells)], 1):
            name = _trim(cell) or f"column {place}"
            while name in names:
                name = f"{name} ({place})"
            names[name] = None
        return list(names)

    def describe(self, source: Source) -> None:
        source.headers, source.header_row = self.names, self.row
        if self.rows_above:
            source.warn(f"The header is in row {self.row}; the text above it is not imported.")

    def is_exact(self, schema: Schema) -> bool:
        """Goldloop's own export has no stray spaces: every space in it belongs to the text."""
        return schema.is_own_export(self.cells) and all(cell == _trim(cell) for cell in self.cells)


def find_header(
    rows: Iterable[Cells | Skipped], schema: Schema, options: ReadOptions
) -> Header | None:
    filled = (row for row in rows if not isinstance(row, Skipped) and _filled_width(row[1]))
    if options.no_header:
        return _numbered_columns([_filled_width(row[1]) for row in islice(filled, _SEARCHED_ROWS)])
    best = None
    for above, (number, cells) in enumerate(islice(filled, _SEARCHED_ROWS)):
        names = [name for cell in cells if 0 < len(name := cell.strip()) < 200]
        columns = schema.match(names, options.columns)
        required = sum(field in columns for field in schema.required)
        header = Header(number, cells, above, (required, len(columns), len(names)))
        if required == len(schema.required) and len(names) > 1:
            return header
        if best is None or header.fit > best.fit:
            best = header
    return best


def _numbered_columns(widths: list[int]) -> Header | None:
    """It fits as well as the rows agree on a number of cells above one."""
    if not widths:
        return None
    usual, rows = Counter(widths).most_common(1)[0]
    # Where most rows agree, a wider one holds a separator that should have been quoted.
    width = usual if rows > len(widths) / 2 else max(widths)
    names = [f"column {place}" for place in range(1, width + 1)]
    return Header(0, names, 0, (usual > 1, rows, 0))


def looks_like_a_row(headers: Iterable[str]) -> bool:
    """Headings are short names, and hardly ever sentences."""
    return any(len(name) > 40 or _SENTENCE_END.search(name) for name in headers)


def named_rows(
    rows: Iterable[Cells | Skipped], header: Header, names: list[str], schema: Schema
) -> Iterator[Row | Skipped]:
    is_exact = header.is_exact(schema)
    # A padded cell that Goldloop never pads shows that someone has edited the row.
    columns = schema.match(names, {})
    marks = [names.index(columns[mark]) for mark in schema.export_marks[:2] if mark in columns]
    # Gradio's file of flagged answers always has this column.
    plain = unescape_gradio if has_headers(names, "timestamp") and not is_exact else unescape
    for row in rows:
        if isinstance(row, Skipped):
            if row.row > header.row:
                yield row
            continue
        number, cells = row
        if number <= header.row or not (width := _filled_width(cells)):
            continue
        if width > len(names):
            yield Skipped(number, _too_many_cells(width, len(names)))
        elif cells == header.cells:
            yield Skipped(number, "it repeats the header")
        else:
            cells += [""] * (len(names) - len(cells))
            as_is = is_exact and all(cells[mark] == cells[mark].strip() for mark in marks)
            yield number, _named_cells(names, cells, plain, trim=not as_is)


def _named_cells(
    names: list[str], cells: list[str], plain: Callable[[str], str], trim: bool
) -> dict[str, str]:
    values = {}
    for name, cell in zip(names, cells, strict=False):
        # This runs for every cell of a file, so the common case calls no function of ours.
        if trim:
            cell = _trim(cell) if "\r" in cell else cell.strip(_SPACES)
        values[name] = plain(cell) if "'" in cell else cell
    return values


def _too_many_cells(cells: int, headers: int) -> str:
    return (
        f"it has {cells} cells and the header has {headers}; "
        "a cell that holds the separator needs quotes around it"
    )


def _trim(cell: str) -> str:
    return cell.strip(_SPACES).replace("\r\n", "\n").replace("\r", "\n")


def _filled_width(cells: list[str]) -> int:
    width = len(cells)
    while width and not cells[width - 1].strip(_BLANK):
        width -= 1
    return width
