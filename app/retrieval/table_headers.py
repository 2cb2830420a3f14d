"""Finds the header of the Markdown table that a passage starts in. Rows say nothing without it."""

import re
from bisect import bisect_right

MAX_HEADER_LENGTH = 1000

_TABLE = re.compile(
    r"^(?P<header>[^\n|]*+\|[^\n]*+\n(?=[^\n]*\|)[ \t|:]*+-[ \t|:-]*+\r?\n)"
    r"(?P<rows>(?:[^\n|]*+\|[^\n]*+\n?)++)",
    re.MULTILINE,
)


class TableHeaders:
    def __init__(self, text: str) -> None:
        self._tables = list(_TABLE.finditer(text)) if "|" in text else []
        self._starts = [table.start() for table in self._tables]

    def _table_at(self, place: int) -> re.Match[str] | None:
        earlier = bisect_right(self._starts, place)
        table = self._tables[earlier - 1] if earlier else None
        return table if table and place < table.end() else None

    def above(self, place: int) -> str:
        """The header and its rule, with a line break, if this place is among a table's rows."""
        table = self._table_at(place)
        header = table["header"] if table and place >= table.start("rows") else ""
        return header.lstrip() if len(header) <= MAX_HEADER_LENGTH else ""

    def between_rows(self, cut: int, earliest: int, latest: int) -> int:
        """Moves a cut in a table to the end of a row, if there is one between these places."""
        table = self._table_at(cut)
        if table is None:
            return cut
        text, first_row = table.string, table.start("rows")
        if cut <= first_row and table.start() > earliest:
            return table.start()
        before = text.rfind("\n", max(earliest, first_row), cut)
        after = text.find("\n", max(cut, first_row), latest)
        return before + 1 if before >= 0 else after + 1 if after >= 0 else cut
