"""Pages of rows as the bytes of a file."""

import json
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any

import orjson

from app.database.transactions import release_connection
from app.transfer.spreadsheet_cells import escape

from .selection import Pages

# Legal inside a JSON string, but many tools split lines at them.
_LINE_BREAKS = {character.encode(): b"\\u%04x" % ord(character) for character in "\x85\u2028\u2029"}


def to_json(value: Any) -> bytes:
    try:
        return orjson.dumps(value, option=orjson.OPT_UTC_Z)
    except orjson.JSONEncodeError:
        # Metadata may hold an integer beyond 64 bits, which only the standard module writes.
        return json.dumps(value, default=lambda other: orjson.loads(to_json(other))).encode()


def _released(pages: Pages) -> Pages:
    """Releases the connection after each page, so a slow download keeps no transaction open."""
    for page in pages:
        release_connection()
        if page:
            yield page


def json_lines(pages: Pages) -> Iterator[bytes]:
    for page in _released(pages):
        lines = (line if line.isascii() else _unbroken(line) for line in map(to_json, page))
        yield b"\n".join([*lines, b""])


def _unbroken(line: bytes) -> bytes:
    for character, escaped in _LINE_BREAKS.items():
        # A search for one byte is far quicker, and mostly settles it.
        if character[-1] in line:
            line = line.replace(character, escaped)
    return line


def json_array(pages: Pages) -> Iterator[bytes]:
    yield b"["
    for number, page in enumerate(_released(pages)):
        yield (b",\n" if number else b"\n") + b",\n".join(map(to_json, page))
    yield b"\n]\n"


def csv(columns: Sequence[str], pages: Pages) -> Iterator[bytes]:
    """Writes CSV by joining cells, since the csv module takes seven times as long on real votes."""
    # Without the byte-order mark, Excel garbles all but ASCII.
    yield f"\ufeff{','.join(columns)}\r\n".encode()
    values = itemgetter(*columns)
    for page in _released(pages):
        rows = (b",".join([_cell(v) if v else b"" for v in values(row)]) for row in page)
        yield b"\r\n".join([*rows, b""])


def _cell(value: Any) -> bytes:
    if isinstance(value, str):
        written = escape(value).encode()
    elif isinstance(value, list | dict):
        written = to_json(value)
    else:
        return to_json(value)
    return b'"%b"' % written.replace(b'"', b'""')
