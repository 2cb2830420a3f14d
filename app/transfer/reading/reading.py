"""Input that has been checked as a whole, and is ready to be read record by record."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any, Generic, TypeVar

from .columns import Schema, fold
from .options import NeedsOption, ReadOptions
from .records import BadRow, Skipped
from .source import Row, Source
from .table import looks_like_a_row
from .values import Fields, shown

Record = TypeVar("Record")

_SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class NestedShape:
    """Another tool's JSON, and how to turn one of its objects into a plain row."""

    name: str
    matches: Callable[[dict[str, Any]], bool]
    flatten: Callable[[dict[str, Any]], dict[str, Any]]
    # A warning of what flattening this object leaves out.
    left_out: Callable[[dict[str, Any]], str | None] = lambda _: None


class Records(ABC, Generic[Record]):
    """Iterate it for the records. Making one raises Invalid for a fault of the whole input."""

    format: str

    def __init__(self) -> None:
        self.encoding: str | None = None
        self.shape: str | None = None  # The tool that wrote the file.
        self.total = 0  # Bad rows included.
        self.warnings: list[str] = []
        self.headers: list[str] = []
        self.columns: dict[str, str] = {}
        self.sheets: list[str] = []

    @abstractmethod
    def __iter__(self) -> Iterator[Record | Skipped]: ...

    def with_header(self, reason: str) -> str:
        """A reason that opens with a field's name gets the file's own name for that column."""
        return reason


class Reading(Records[Record]):
    """The records of one file."""

    schema: Schema
    nested_shapes: Sequence[NestedShape] = ()

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__()
        self.format = source.format
        self.encoding = source.encoding
        self.warnings = source.warnings
        self._source = source
        self._nested = self._find_nested_shape()
        self.shape = self._nested.name if self._nested else source.shape
        self.headers = list({name: None for values in self._sample() for name in values})
        self.headers = self.headers or source.headers
        self.sheets = source.sheets
        chosen = options.columns if source.header_row is None else self.schema.chosen(options)
        self.columns = self.schema.match(self.headers, chosen)
        # JSON rows need not all have the same keys.
        self._match = lru_cache(256)(lambda keys: self.schema.match(keys, chosen))
        try:
            self._check_columns(chosen)
            self._scan()
        except NeedsOption as question:
            question.headers, question.columns = self.headers, self.columns
            question.sheets = self.sheets
            raise

    def __iter__(self) -> Iterator[Record | Skipped]:
        for row in self._rows():
            if isinstance(row, Skipped):
                yield row
                continue
            try:
                yield self._build(row[0], self._fields(row[1]))
            except BadRow as problem:
                yield Skipped(row[0], str(problem))

    def with_header(self, reason: str) -> str:
        field = re.split(r"[ :.]", reason, maxsplit=1)[0]
        header = None if self._nested else self.columns.get(field)
        if header is None:
            return reason
        name = header if fold(header) == fold(field) else f"{header} ({field})"
        return name + reason.removeprefix(field)

    @abstractmethod
    def _build(self, row: int, fields: Fields) -> Record: ...

    def _observe(self, row: int, fields: Fields) -> None:
        """Sees each row before any is built."""

    def _settle(self) -> None:
        """Draws conclusions from all the rows, or raises NeedsOption."""

    def _check_columns(self, chosen: Mapping[str, str]) -> None:
        may_be_a_row = bool(self._source.header_row) and not self.schema.match(self.headers, {})
        no_header = f"--no-header, which takes the columns as {', '.join(self.schema.required)}"
        if may_be_a_row and looks_like_a_row(self.headers):
            if not chosen:
                raise NeedsOption(
                    f"The file has no header row, it seems: {shown(self.headers[0])} is no "
                    f"column's name. Import every row with {no_header}. If that row is the "
                    "header, name its columns with --column FIELD=HEADER.",
                    "no_header",
                )
            self.warnings.append(
                f"Row {self._source.header_row} is taken as the header, and is not imported. "
                "If it is a row like the others, import it too with --no-header."
            )
        advice = f" If the file has no header row, read it with {no_header}." * may_be_a_row
        # Without one readable row there are no headers, and each row will tell its own fault.
        if self.headers:
            self.schema.check(self.headers, self.columns, chosen, advice)

    def _scan(self) -> None:
        used = {*self.columns.values(), *self._source.empty_columns}
        unused = dict.fromkeys(h for h in self.headers if h not in used)
        for row in self._rows():
            self.total += 1
            if not isinstance(row, Skipped):
                self._observe(row[0], self._fields(row[1]))
        self._settle()
        if unused:
            self.warnings.append(f"These columns are not imported: {', '.join(unused)[:500]}.")

    def _fields(self, values: dict[str, Any]) -> Fields:
        return {field: values[header] for field, header in self._match(tuple(values)).items()}

    def _sample(self) -> Iterator[dict[str, Any]]:
        readable = (row[1] for row in self._rows() if not isinstance(row, Skipped))
        return islice(readable, _SAMPLE_ROWS)

    def _find_nested_shape(self) -> NestedShape | None:
        for row in islice(self._source.rows(), _SAMPLE_ROWS if self.nested_shapes else 0):
            for shape in self.nested_shapes:
                if not isinstance(row, Skipped) and shape.matches(row[1]):
                    return shape
        return None

    def _rows(self) -> Iterator[Row | Skipped]:
        for row in self._source.rows():
            if isinstance(row, Skipped) or not (self._nested and self._nested.matches(row[1])):
                yield row
                continue
            if warning := self._nested.left_out(row[1]):
                self._source.warn(warning)
            try:
                yield row[0], self._nested.flatten(row[1])
            except BadRow as problem:
                yield Skipped(row[0], str(problem))
