"""Finds the header that holds each field."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

from app.errors import Invalid

from .options import NeedsOption, ReadOptions


@lru_cache(maxsize=1024)
def fold(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Schema:
    # Each field with its synonyms, the likeliest first, separated by spaces.
    fields: Mapping[str, str]
    required: Sequence[str]
    # Headers that together mark a file as Goldloop's own export.
    export_marks: Sequence[str] = ()
    # The fields that people read, and those of them that hold Markdown.
    prose: Sequence[str] = ()
    markdown: Sequence[str] = ()

    def chosen(self, options: ReadOptions) -> Mapping[str, str]:
        """With no header, columns go by number, and the required fields take the first free."""
        if not options.no_header:
            return options.columns
        named = {f: f"column {h}" if h.isdecimal() else h for f, h in options.columns.items()}
        free = (name for n in count(1) if (name := f"column {n}") not in named.values())
        return {field: next(free) for field in self.required if field not in named} | named

    def is_own_export(self, headers: Iterable[str]) -> bool:
        return bool(self.export_marks) and has_headers(headers, *self.export_marks)

    def match(self, headers: Iterable[str], chosen: Mapping[str, str]) -> dict[str, str]:
        """Field to header. A header that the user chose for one field serves no other."""
        exact = list(headers)
        free = {fold(header): header for header in reversed(exact)}
        columns = {}
        for field, name in chosen.items():
            if name and (header := name if name in exact else free.get(fold(name))):
                columns[field] = header
        free = {name: header for name, header in free.items() if header not in columns.values()}
        for field, synonyms in self.fields.items():
            names = (fold(name) for name in (field, *synonyms.split()))
            if field not in chosen and (found := next((n for n in names if n in free), None)):
                columns[field] = free.pop(found)
        return columns

    def check(
        self,
        headers: Sequence[str],
        columns: Mapping[str, str],
        chosen: Mapping[str, str],
        advice: str,
    ) -> None:
        listed = ", ".join(header[:40] for header in headers[:30] if header) or "none"
        for field, name in chosen.items():
            if field not in self.fields:
                raise Invalid(f"'{field}' is not a field. The fields: {', '.join(self.fields)}.")
            if name and field not in columns:
                raise NeedsOption(
                    f"--column {field}={name} names no column. The file's columns: {listed}.",
                    "columns",
                )
        if missing := [field for field in self.required if field not in columns]:
            raise NeedsOption(
                f"Found no column for {', '.join(missing)}. The file's columns: {listed}. "
                f"Name the right one with --column {missing[0]}=HEADER.{advice}",
                "columns",
            )


def has_headers(headers: Iterable[str], *names: str) -> bool:
    return {fold(name) for name in names} <= {fold(header) for header in headers}
