"""Marks the words that a search matched."""

import re
from collections.abc import Callable, Iterator

from markupsafe import Markup, escape

from app.lib import text
from app.retrieval import words

_LEAD_IN = 20
_SHORT = 3
# Enough of Markdown to keep its marks out of a one-line preview.
_MARKS = re.compile(r"(?m)^\s{0,3}(?:#{1,6} |```\w*|> |\|[ |:-]+$)")
_MAY_BE_MARKED = re.compile(r"[#`>|*\[]")
_WRAPPED = re.compile(r"\B\*\*(\S[^*\n]*)\*\*|`([^`\n]+)`|\[([^]\n]+)]\(https?:[^)\s]+\)")


def _hits(content: str, query: str) -> Iterator[tuple[int, int]]:
    wanted, whole = words.split(query), words.fold(content)
    spellings = [each for word in wanted for each in words.spellings(word)]
    first = min((place for word in spellings if (place := whole.find(word)) >= 0), default=None)
    if first is None:
        return
    # Folding moves no letter of ASCII, so the words before that place need no look.
    skipped = content.rfind(" ", 0, first) + 1 if content.isascii() else 0
    # Short words such as "how" and "i" are meant whole, unless the last is still being typed.
    typing = wanted[-1:] if len(wanted[-1]) == _SHORT else []
    prefixes = (*typing, *(word for word in spellings if len(word) > _SHORT))
    for start, word in words.located(content, skipped):
        folded = words.fold(word)
        if words.is_unspaced(folded) and len(folded) == len(word):
            yield from _parts_of(folded, start, wanted)
        elif folded in spellings or folded.startswith(prefixes):
            yield start, start + len(word)


def _parts_of(run: str, offset: int, wanted: list[str]) -> Iterator[tuple[int, int]]:
    position = 0
    while position < len(run):
        length = max((len(word) for word in wanted if run.startswith(word, position)), default=0)
        if length:
            yield offset + position, offset + position + length
        position += length or 1


def highlight(content: str, query: str | None) -> Markup:
    if not query:
        return escape(content)
    pieces, position = [], 0
    for start, end in _hits(content, query):
        pieces += [
            escape(content[position:start]),
            Markup("<mark>{}</mark>").format(content[start:end]),
        ]
        position = end
    return Markup().join([*pieces, content[position:]])


def _unmarked(source: str) -> str:
    if not _MAY_BE_MARKED.search(source):
        return source
    return _WRAPPED.sub(lambda found: found[found.lastindex or 0], _MARKS.sub("", source))


def excerpt(content: str | None, length: int, query: str | None = None) -> Markup:
    """One line of the text as it was typed: its start, or the stretch around the first hit."""
    return _one_line(content, length, query, str)


def markdown_excerpt(content: str | None, length: int, query: str | None = None) -> Markup:
    """One line of an answer or a document, without its Markdown marks."""
    return _one_line(content, length, query, _unmarked)


def _one_line(
    content: str | None, length: int, query: str | None, tidy: Callable[[str], str]
) -> Markup:
    readable = text.without_inline_data(content or "")
    first = next(_hits(readable, query), (0, 0))[0] if query else 0
    start = 0
    if first > 2 * _LEAD_IN:
        start = max(readable.find(" ", first - _LEAD_IN, first) + 1, first - _LEAD_IN)
    line = " ".join(tidy(readable[start : start + 4 * length]).split())
    return highlight(("…" if start else "") + text.shorten(line, length), query)
