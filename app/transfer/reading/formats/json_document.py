"""A JSON array of rows, on its own or under a key, read one row at a time.

The standard parser reads each row, so a row means the same here as in JSON Lines. ijson would
refuse the whole file for one NaN, raw tab or trailing comma, and garbles text after half an emoji.
"""

import re
from collections.abc import Iterable, Iterator
from typing import TextIO

from app.errors import Invalid

from ..columns import Schema, fold
from ..records import BadRow, Skipped
from ..source import MAX_ROW_CHARACTERS, Row, TextFile, TextSource
from .json_values import BrokenJson, parse_json, parse_row

_LIST_KEYS = {"feedbackdata", "data", "items", "rows", "records", "results"}
_LIST_KEYS |= {"feedback", "feedbacks", "votes", "examples", "goldenexamples", "documents"}

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_TO_BRACKET = re.compile(rf'(?:[^"\[\]{{}}]++|{_STRING})*+', re.DOTALL)
_TO_PUNCTUATION = re.compile(rf'(?:[^"\[\]{{}},:]++|{_STRING})*+', re.DOTALL)
_VISIBLE = re.compile(r"[^\s\ufeff\x1a]")
_CHUNK = 1 << 16


def holds_rows(key: str, other_keys: Iterable[str], schema: Schema) -> bool:
    """Whether a list under this key is the file's rows, rather than a field of one row."""
    if fold(key) not in _LIST_KEYS:
        return False
    return not set(schema.required) <= set(schema.match(other_keys, {}))


class _Cursor:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._text = ""
        self._at = 0

    def _read_more(self) -> bool:
        rest = self._text[self._at :]
        if len(rest) > MAX_ROW_CHARACTERS:
            raise BrokenJson(f"it does not end within {MAX_ROW_CHARACTERS:,} characters")
        more = self._stream.read(max(_CHUNK, len(rest) // 2))
        self._text, self._at = rest + more, 0
        return bool(more)

    def peek(self) -> str:
        while not (found := _VISIBLE.search(self._text, self._at)):
            self._at = len(self._text)
            if not self._read_more():
                return ""
        self._at = found.start()
        return found[0]

    def accept(self, punctuation: str) -> bool:
        found = self.peek() == punctuation
        self._at += found
        return found

    def take_value(self) -> str:
        """The text of the next value, found by matching its brackets."""
        self.peek()
        length = depth = 0
        while True:
            skipped = (_TO_BRACKET if depth else _TO_PUNCTUATION).match(
                self._text, self._at + length
            )
            assert skipped  # Both patterns match the empty string.
            length = skipped.end() - self._at
            char = self._text[skipped.end() : skipped.end() + 1]
            if char in ("", '"'):
                if not self._read_more():
                    raise BrokenJson("the file ends too early")
                continue
            if depth or char in "[{":
                depth += 1 if char in "[{" else -1
                length += 1
            if not depth:
                self._at += length
                return self._text[self._at - length : self._at]


class JsonDocument(TextSource):
    format = "JSON"

    def __init__(self, file: TextFile, schema: Schema) -> None:
        super().__init__(file)
        self._schema = schema

    def rows(self) -> Iterator[Row | Skipped]:
        number = 1
        with self.file.open() as stream:
            try:
                for written in self._items(_Cursor(stream)):
                    yield parse_row(number, written.strip(), "the item")
                    number += 1
            except BadRow as problem:
                # Past broken syntax there is no telling where the next row starts.
                raise Invalid(f"The JSON is broken at item {number}: {problem}.") from None

    def _items(self, cursor: _Cursor) -> Iterator[str]:
        while cursor.peek():
            if cursor.accept("["):
                yield from _list_items(cursor)
            elif cursor.accept("{"):
                yield from self._object_items(cursor)
            else:
                raise BrokenJson(f"{cursor.peek()!r} starts neither a list nor an object")
            cursor.accept(",")

    def _object_items(self, cursor: _Cursor) -> Iterator[str]:
        """The rows that the object wraps, or else the object itself."""
        members: dict[str, str] = {}
        is_wrapper = False
        while not cursor.accept("}"):
            written_key = cursor.take_value().strip()
            key = parse_json(written_key, "a key")
            if not (isinstance(key, str) and cursor.accept(":")):
                raise BrokenJson("a key in quotes and a colon are expected")
            if holds_rows(key, members, self._schema) and cursor.accept("["):
                is_wrapper = True
                yield from _list_items(cursor)
            else:
                members[key] = f"{written_key}:{cursor.take_value()}"
            cursor.accept(",")
        if not is_wrapper:
            yield "{" + ",".join(members.values()) + "}"


def _list_items(cursor: _Cursor) -> Iterator[str]:
    while not cursor.accept("]"):
        yield cursor.take_value()
        cursor.accept(",")
