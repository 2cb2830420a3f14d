"""A file as numbered rows, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from app.errors import Invalid

from .formats.encoding import Encoding
from .records import Skipped

Row = tuple[int, dict[str, Any]]

# Leaves room for images in a chat's history, and still bounds memory.
MAX_ROW_CHARACTERS = 16_000_000
LINE_TOO_LONG = f"A line is longer than {MAX_ROW_CHARACTERS:,} characters."


class Source(ABC):
    format: str
    encoding: str | None = None
    shape: str | None = None

    def __init__(self) -> None:
        self.headers: list[str] = []  # Empty where each row brings its own.
        self.sheets: list[str] = []
        self.warnings: list[str] = []
        self.empty_columns: set[str] = set()
        self.header_row: int | None = None

    def warn(self, warning: str) -> None:
        """Rows are gone through several times, and a warning is given once."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    @abstractmethod
    def rows(self) -> Iterator[Row | Skipped]:
        """Each row's values by header. Every call starts from the top."""


class TextFile:
    def __init__(self, path: Path, encoding: Encoding) -> None:
        self.path = path
        self.encoding = encoding

    @contextmanager
    def open(self) -> Iterator[TextIO]:
        """The text without its byte-order mark, and with its line ends as they are."""
        with self.path.open(encoding=self.encoding.name, newline="") as stream:
            if stream.read(1) != "\ufeff":
                stream.seek(0)
            yield stream

    def lines(self) -> Iterator[str]:
        with self.open() as stream:
            while line := stream.readline(MAX_ROW_CHARACTERS):
                if len(line) == MAX_ROW_CHARACTERS:
                    raise Invalid(LINE_TOO_LONG)
                yield line


class TextSource(Source):
    def __init__(self, file: TextFile) -> None:
        super().__init__()
        self.file = file
        self.encoding = file.encoding.name
        if file.encoding.warning:
            self.warnings.append(file.encoding.warning)
