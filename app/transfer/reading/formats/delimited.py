"""CSV and its relatives, with whichever separator makes sense of the header."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import TextIO

from app.errors import Invalid

from ..columns import Schema
from ..options import ReadOptions
from ..records import Skipped
from ..source import LINE_TOO_LONG, MAX_ROW_CHARACTERS, Row, TextFile, TextSource
from ..table import Cells, find_header, named_rows

_SEPARATORS = ",;\t|"
# With no header to tell, a tie goes to the separator that prose is least likely to hold.
_RAREST_FIRST = "\t|;,"
_LINE_END = re.compile(r"\r\n?|\n")
_CHUNK = 1 << 16
_BAD_QUOTES = 'a quote is not closed, or text follows it; a quote inside a cell is written ""'


class Delimited(TextSource):
    def __init__(self, file: TextFile, schema: Schema, options: ReadOptions) -> None:
        super().__init__(file)
        self._schema = schema
        candidates = [
            (header, separator)
            for separator in (_RAREST_FIRST if options.no_header else _SEPARATORS)
            if (header := find_header(islice(_cells(file, separator), 1000), schema, options))
        ]
        if not candidates:
            raise Invalid("The file has no row that can be read. A quote may be left open.")
        self._header, self._separator = max(candidates, key=lambda found: found[0].fit)
        self.format = "TSV" if self._separator == "\t" else "CSV"
        self._header.describe(self)

    def rows(self) -> Iterator[Row | Skipped]:
        cells = _cells(self.file, self._separator)
        return named_rows(cells, self._header, self.headers, self._schema)


def _cells(file: TextFile, separator: str) -> Iterator[Cells | Skipped]:
    with file.open() as stream:
        for number, cells in enumerate(_split(stream, separator), 1):
            if cells is None:
                yield Skipped(number, _BAD_QUOTES)
            elif number > 1 or not cells[0].lower().startswith("sep="):
                yield number, cells


def _split(stream: TextIO, separator: str) -> Iterator[list[str] | None]:
    """The cells of each row, or None for a line with a stray quote.

    The csv module either lets an open quote swallow the rows after it without a word, or (when
    strict) refuses a space after a closing quote.
    """
    mark = re.escape(separator)
    quoted_cell = r' *+"([^"]*+(?:""[^"]*+)*+)"?[ \xa0\x1a]*+'
    match_cell = re.compile(rf"(?:{quoted_cell}|([^{mark}\r\n]*+))({mark}|\r\n?|\n)?").match
    text, start, ended = "", 0, False
    while start < len(text) or not ended:
        cells, at, ending = [], start, separator
        while ending == separator and (found := match_cell(text, at)):
            quoted, plain, ending = found.groups()
            cells.append(plain if quoted is None else quoted.replace('""', '"'))
            at = found.end()
        line_end = None if ending else _LINE_END.search(text, start)
        is_cut = at == len(text) or not (ending or line_end)
        if is_cut and not ended and len(text) - start < MAX_ROW_CHARACTERS:
            more = stream.read(max(_CHUNK, (at - start) // 2))
            more += stream.readline(MAX_ROW_CHARACTERS)
            text, start, ended = text[start:] + (more or "\n"), 0, not more
        elif ending:
            yield cells
            start = at
        elif line_end:
            line = text[start : line_end.start()]
            # Many programs write tab-separated text with no quoting, so its quotes are text.
            is_unquoted = separator == "\t" and all(c.count('"') % 2 == 0 for c in line.split("\t"))
            yield line.split("\t") if is_unquoted else None
            start = line_end.end()
        else:
            raise Invalid(LINE_TOO_LONG)
