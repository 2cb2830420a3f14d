"""Removes unused levels from the record in which FTS5 lists an index's segments.

Each full merge adds levels, and FTS5 removes them only in a rebuild, which is one long write. They
do harm: an ordinary write merges more pages the more levels there are, a merge that does not end on
the top level keeps deleted words, and SQLite 3.40 reads an index with over 2,000 as corrupt.

The record is described under "Structure Record Format" at https://sqlite.org/fts5.html.
"""

from collections.abc import Iterator
from itertools import islice

_COOKIE_BYTES = 4
_NUMBERS_PER_SEGMENT = 3
# These stay even when empty, so that new segments are seldom merged with the large old one.
_LOW_LEVELS = 6


def segment_count(record: bytes) -> int:
    _, count = islice(_read_varints(record[_COOKIE_BYTES:]), 2)
    return count


def without_unused(record: bytes) -> bytes:
    """The segments stay in their order, and a merge under way keeps its output one level up."""
    numbers = _read_varints(record[_COOKIE_BYTES:])
    level_count, all_segments, pages_written = islice(numbers, 3)
    levels = []
    for place in range(level_count):
        merging, segments = islice(numbers, 2)
        if segments or place < _LOW_LEVELS:
            levels.append([merging, segments, *islice(numbers, segments * _NUMBERS_PER_SEGMENT)])
    while levels and not levels[-1][1]:
        levels.pop()
    kept = [len(levels), all_segments, pages_written, *(n for level in levels for n in level)]
    return record[:_COOKIE_BYTES] + b"".join(map(_varint, kept))


def _read_varints(data: bytes) -> Iterator[int]:
    """SQLite's varints have seven bits a byte, the highest first. None here needs a ninth byte."""
    number = 0
    for byte in data:
        number = number << 7 | byte & 0x7F
        if byte < 0x80:
            yield number
            number = 0


def _varint(number: int) -> bytes:
    lowest_first = [number & 0x7F]
    while number := number >> 7:
        lowest_first.append(number & 0x7F | 0x80)
    return bytes(reversed(lowest_first))
