"""Streams the cells of one sheet."""

import math
import re
from collections.abc import Container, Iterator
from functools import lru_cache
from typing import NamedTuple

from .number_formats import NumberFormat
from .parts import Attributes, Book, SheetPart, Style, TextReader, is_on, relationship_id, unescaped

_PLAIN = Style(NumberFormat("General"), is_struck=False)
_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?(\d+)(?::\$?([A-Z]{1,3})\$?(\d+))?", re.IGNORECASE)
_LINK_FORMULA = re.compile(r'=?HYPERLINK\(\s*"([^"]+)"\s*(?:[,;]\s*"([^"]*)"\s*\)|[,;)])', re.I)


class Cell(NamedTuple):
    """A cell that is more than plain text."""

    shown: str
    value: str
    is_struck: bool = False
    link: str | None = None
    fault: str | None = None


# A row's number, and its filled cells by column. Columns count from 0.
SheetRow = tuple[int, dict[int, str | Cell]]


class Area(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


class Sheet(TextReader):
    """Merged areas and links follow the cells in the file, so they are known only at the end."""

    def __init__(self, book: Book, part: SheetPart, exact_columns: Container[int] = ()) -> None:
        """In the exact columns a date is given in full, whatever its format shows."""
        super().__init__()
        self._exact_columns = exact_columns
        self.merged: list[Area] = []
        self.links: list[tuple[Area, str]] = []
        self.hidden_rows = self.characters = 0
        self._book, self._part = book, part
        self._has_struck_cells = any(style.is_struck for style in book.styles.values())
        self._targets = book.targets(part.path)
        self._finished: list[SheetRow] = []
        self._row, self._column, self._is_hidden = 0, -1, False
        self._cells: dict[int, str | Cell] = {}
        self._attributes: Attributes = {}
        self._stored: str | None = None
        self._formula: str | None = None

    def batches(self) -> Iterator[list[SheetRow]]:
        for _ in self.chunks(self._book.archive, self._part.path):
            finished, self._finished = self._finished, []
            yield finished

    # Nearly all of a sheet is cells and their values, so these two deal with them directly.
    def start(self, tag: str, attributes: Attributes) -> None:
        if ":" in tag:
            tag = tag.partition(":")[2]
        if tag == "c":
            self._attributes, self._stored, self._formula = attributes, None, None
            place = attributes.get("r")
            self._column = _column_number(place.rstrip("0123456789")) if place else self._column + 1
        elif tag == "v":
            self.pieces.clear()
        else:
            super().start(tag, attributes)

    def end(self, tag: str) -> None:
        if ":" in tag:
            tag = tag.partition(":")[2]
        if tag == "v":
            self._stored = "".join(self.pieces)
        elif tag != "c":
            super().end(tag)
        elif (
            self._stored
            and self._attributes.get("t") == "s"
            and not (self._has_struck_cells or self._formula)
        ):
            if text := self._book.texts[int(self._stored)]:
                self._cells[self._column] = text
                self.characters += len(text)
        elif cell := self._cell():
            self._cells[self._column] = cell

    def start_row(self, attributes: Attributes) -> None:
        self._row, self._column = int(attributes.get("r") or self._row + 1), -1
        self._cells, self._is_hidden = {}, is_on(attributes, "hidden", "0")

    def end_row(self) -> None:
        if self._cells:
            self._finished.append((self._row, self._cells))
            self.hidden_rows += self._is_hidden

    start_f = TextReader.start_t

    def end_is(self) -> None:
        self._stored = self.take_runs()

    def end_f(self) -> None:
        self._formula = "".join(self.pieces)

    def _cell(self) -> str | Cell | None:
        kind, stored = self._attributes.get("t", "n"), self._stored
        linked = _LINK_FORMULA.match(self._formula) if self._formula else None
        if not stored:
            return self._without_value(kind, linked)
        if kind == "e":
            return Cell("", "", fault=f"holds the spreadsheet error {stored[:20]}")
        style = self._book.styles.get(self._attributes.get("s", "0"), _PLAIN)
        shown = value = stored
        if kind == "s":
            shown = value = self._book.texts[int(stored)]
        elif kind == "str":
            shown = value = unescaped(stored)
        elif kind == "b":
            shown = value = "TRUE" if stored in ("1", "true") else "FALSE"
        elif kind == "n" and (number := _number(stored)) is not None:
            shown = value = style.number_format.value(number)
            if not (style.number_format.is_date and self._column in self._exact_columns):
                shown = style.number_format.show(number)
        self.characters += len(shown)
        if shown == value and not (style.is_struck or linked):
            return shown
        return Cell(shown, value, style.is_struck, linked[1] if linked else None)

    def _without_value(self, kind: str, linked: re.Match[str] | None) -> Cell | None:
        """Programs that write formulas leave it to a spreadsheet to work them out."""
        if linked:
            label = linked[2] or linked[1]
            return Cell(label, label, link=linked[1])
        if self._formula is None or kind == "str":
            return None
        return Cell("", "", fault="holds a formula with no result; open and save the workbook")

    def start_mergecell(self, attributes: Attributes) -> None:
        self.merged.append(_area(attributes.get("ref", "")))

    def start_hyperlink(self, attributes: Attributes) -> None:
        if address := self._targets.get(relationship_id(attributes)):
            fragment = f"#{attributes['location']}" if attributes.get("location") else ""
            self.links.append((_area(attributes.get("ref", "")), address + fragment))


def _number(written: str) -> float | None:
    try:
        number = float(written)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _area(reference: str) -> Area:
    if not (found := _RANGE.fullmatch(reference)):
        return Area(0, 0, -1, -1)
    left, top, right, bottom = found.groups()
    return Area(_column_number(left), int(top), _column_number(right or left), int(bottom or top))


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    if not re.fullmatch(r"[A-Za-z]{1,3}", letters):
        raise ValueError("not a cell reference")
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def cell_name(column: int, row: int) -> str:
    letters, number = "", column + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
