"""Splits Markdown or plain text into passages along its headings, paragraphs and sentences."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from markdown_it import MarkdownIt
from markdown_it.token import Token

from app.retrieval.table_headers import TableHeaders

MAX_LENGTH = 600
MAX_CODE_LENGTH = 2000
MAX_HEADING_LENGTH = 300

_MIN_LENGTH = MAX_LENGTH // 4
_BLOCKS = MarkdownIt("commonmark", {"html": False}).disable("inline")
_INLINES = MarkdownIt("commonmark", {"html": False})
_LINE_END = re.compile(r"\r\n?|\n")
_FRONT_MATTER = re.compile(r"---\r?\n(?=[\w-]+:).{0,4000}?\n---(?=[\r\n]|$)", re.DOTALL)
# Places to cut, best first. A number and its dot start a list item, and end no sentence.
_BREAKS = (
    re.compile(r"\n[ \t\r]*\n"),
    re.compile(r"(?:(?<!\d)\.|[!?؟।])[\"'”’)]*\s|[。！？][」』”）]*"),
    re.compile(r"[\r\n]"),
    re.compile(r"[\s，、；]"),
)

Span = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Passage:
    """`text` is the document's `text[start:end]`, below the header of any table that it starts in.

    `headings` run from the outermost in.
    """

    headings: tuple[str, ...]
    text: str
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class _Heading:
    level: int
    text: str
    start: int
    end: int


def split_passages(text: str) -> list[Passage]:
    headings, fences = _outline(text)
    tables = TableHeaders(text)
    places = (
        (path, *_trimmed(text, *piece))
        for path, section in _sections(text, headings)
        for piece in _pieces(text, section, fences, tables)
    )
    return passages_at(text, ((path, start, end) for path, start, end in places if start < end))


def passages_at(text: str, places: Iterable[tuple[Iterable[str], int, int]]) -> list[Passage]:
    """Makes passages of their headings, start and end, which is all that is stored of them."""
    tables = TableHeaders(text)
    return [
        Passage(tuple(headings), tables.above(start) + text[start:end], start, end)
        for headings, start, end in places
    ]


def heading_line(title: str, passage: Passage) -> str:
    """The title and the headings above a passage, without repeats."""
    return " / ".join(part for part in dict.fromkeys((title, *passage.headings)) if part)


def searchable_text(title: str, passage: Passage) -> str:
    """What to embed: a passage often names its subject only in the headings above it."""
    return f"{heading_line(title, passage)}\n{passage.text}".strip()


def _outline(text: str) -> tuple[list[_Heading], list[Span]]:
    """The headings, and the code blocks that are short enough to keep whole."""
    skipped = 1 if text.startswith("\ufeff") else 0
    # Front matter's closing dashes would make its last line a heading.
    if front_matter := _FRONT_MATTER.match(text, skipped):
        skipped = front_matter.end()
    lines = [skipped, *(match.end() for match in _LINE_END.finditer(text, skipped)), len(text)]
    tokens = _BLOCKS.parse(text[skipped:])
    headings, fences = [], []
    for position, token in enumerate(tokens):
        if token.map is None:
            continue
        start, end = lines[token.map[0]], lines[token.map[1]]
        if token.type == "fence" and end - start <= MAX_CODE_LENGTH:
            fences.append((start, end))
        elif token.type == "heading_open" and token.level == 0:
            source = tokens[position + 1].content
            if len(source) <= MAX_HEADING_LENGTH and "\n" not in source:
                label = _plain(_INLINES.parseInline(source))
                headings.append(_Heading(int(token.tag[1]), label, start, end))
    return headings, fences


def _plain(tokens: list[Token]) -> str:
    return "".join(_plain(token.children) if token.children else token.content for token in tokens)


def _sections(text: str, headings: list[_Heading]) -> Iterator[tuple[tuple[str, ...], Span]]:
    closing = _Heading(0, "", len(text), len(text))
    marks = [*headings, closing]
    yield (), (0, marks[0].start)
    above: list[_Heading] = []
    for heading, following in zip(headings, marks[1:], strict=True):
        above = [*(outer for outer in above if outer.level < heading.level), heading]
        path = tuple(outer.text for outer in above if outer.text)
        if text[heading.end : following.start].strip():
            yield path, (heading.end, following.start)
        elif following.level <= heading.level:
            # Nothing stands under this heading, so no other passage would carry its words.
            yield path, (heading.start, heading.end)


def _pieces(text: str, section: Span, fences: list[Span], tables: TableHeaders) -> Iterator[Span]:
    start, end = _trimmed(text, *section)
    while end - start > MAX_LENGTH:
        cut = _best_break(text, start + _MIN_LENGTH, min(start + MAX_LENGTH, end - _MIN_LENGTH))
        cut = tables.between_rows(cut, start, start + MAX_CODE_LENGTH)
        cut = min(_outside_code(cut, start, fences), end)
        yield start, cut
        start = cut
    yield start, end


def _best_break(text: str, earliest: int, latest: int) -> int:
    for pattern in _BREAKS:
        if found := list(pattern.finditer(text, earliest, latest)):
            return found[-1].end()
    return latest


def _outside_code(cut: int, start: int, fences: list[Span]) -> int:
    """Moves a cut out of a code block. A short introduction stays with its code."""
    earlier = bisect_left(fences, (cut, 0))
    if earlier == 0 or fences[earlier - 1][1] <= cut:
        return cut
    opening, closing = fences[earlier - 1]
    return opening if opening - start >= _MIN_LENGTH else closing


def _trimmed(text: str, start: int, end: int) -> Span:
    while start < end and (text[start].isspace() or text[start] == "\ufeff"):
        start += 1
    while start < end and text[end - 1].isspace():
        end -= 1
    return start, end
