"""JSON Lines: an object a line."""

from collections.abc import Iterator

from ..records import Skipped
from ..source import Row, TextSource
from .json_values import BrokenJson, parse_row


class JsonLines(TextSource):
    format = "JSON Lines"

    def rows(self) -> Iterator[Row | Skipped]:
        for number, line in enumerate(self.file.lines(), 1):
            # Files that were joined end to end keep a byte-order mark at each seam.
            if written := line.strip().strip("\ufeff\x1a"):
                try:
                    yield parse_row(number, written.removesuffix(","), "the line")
                except BrokenJson as problem:
                    yield Skipped(number, str(problem))
